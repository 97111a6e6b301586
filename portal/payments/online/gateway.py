"""What the portal needs of a payment service."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, Protocol

from portal.payments.tables import Attempt, PaymentReversal, Payout, ProviderLine, SavedMethod


class GatewayError(Exception):
    pass


class GatewayRefused(GatewayError):
    """The provider answered that it did not do it, and would not if asked again."""


class GatewayUnreachable(GatewayError):
    """It may or may not have been done, and is worth asking again."""


class GatewayFault(GatewayUnreachable):
    """The provider broke down part of the way. It will give the same answer to the same key."""


@dataclass(frozen=True)
class Payment:
    """ready: a saved method's charge waits to be confirmed. lapsed: a bank payment was never presented."""

    status: Literal["open", "ready", "pending", "paid", "returned", "lapsed", "declined", "expired"]
    checkout_id: str | None = None
    url: str = ""
    id: str | None = None
    total_cents: int = 0
    currency: str = "usd"
    made_at: datetime | None = None
    label: str = ""
    email: str = ""
    failure: str = ""  # The provider's code.
    cost_cents: int = 0  # What a return cost the district.
    has_takebacks: bool = False


@dataclass(frozen=True)
class ProviderReversal:
    """A refund, or the money that a dispute took. Neither figure ever goes down."""

    id: str
    kind: Literal["refund", "dispute"]
    cents: int
    restored_cents: int = 0
    reason: str = ""  # The provider's code.
    cost_cents: int = 0
    key: str = ""  # Of the takeback that asked for it.


@dataclass(frozen=True)
class Setup:
    status: Literal["open", "verifying", "saved", "failed"]
    checkout_id: str
    url: str = ""
    customer_id: str = ""
    method_id: str | None = None
    mandate_id: str = ""
    label: str = ""
    expires_on: date | None = None


class Gateway(Protocol):
    def start(self, attempt: Attempt) -> Payment:
        """Opens a checkout page, or makes a saved method's charge ready. Neither moves any money."""

    def confirm(self, attempt: Attempt) -> None:
        """Makes a charge that is ready. However often it is asked, it charges once."""

    def state_of(self, attempt: Attempt) -> Payment: ...

    def abandon(self, attempt: Attempt) -> None:
        """Makes it unpayable. One that has been paid stays paid."""

    def movements(self, payment_id: str) -> Sequence[ProviderReversal]: ...

    def refund(self, payment_id: str, takeback: PaymentReversal) -> None: ...

    def start_setup(self, method: SavedMethod, email: str, return_url: str) -> Setup: ...

    def setup_of(self, method: SavedMethod) -> Setup: ...

    def forget(self, method: SavedMethod) -> None:
        """Erases it, or closes the page on which it is still being entered."""

    def lines_since(self, moment: datetime) -> Sequence[ProviderLine]: ...

    def payouts_since(self, moment: datetime) -> Sequence[Payout]: ...

    def lines_in(self, payout: Payout) -> Sequence[str]:
        """The ids of the lines that it carried."""
