"""What the portal needs of a payment service."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Protocol

from portal.language.phrases import BLANK, Phrase
from portal.payments.enums import FailureCode, ProviderPaymentStatus, ProviderReversalKind, SavedMethodStatus
from portal.payments.tables import Attempt, PaymentReversal, Payout, ProviderLine, SavedMethod

CURRENCY = "usd"


class GatewayError(Exception):
    """Its message is for the office and the log. A payer never sees it."""


class GatewayRefused(GatewayError):
    """The provider answered that it did not do it, and would not if asked again."""


class GatewayUnreachable(GatewayError):
    """It may or may not have been done, and is worth asking again."""


class GatewayFault(GatewayUnreachable):
    """The provider broke down part of the way. It will give the same answer to the same key."""


@dataclass(frozen=True)
class ProviderPayment:
    """What the provider says of an attempt right now."""

    status: ProviderPaymentStatus
    checkout_id: str | None = None
    url: str = ""
    id: str | None = None
    total_cents: int = 0
    currency: str = CURRENCY
    made_at: datetime | None = None
    label: Phrase = BLANK
    email: str = ""
    failure_code: FailureCode | None = None
    cost_cents: int = 0  # What a return cost the district.
    has_reversals: bool = False


@dataclass(frozen=True)
class ProviderReversal:
    """A refund, or the money that a dispute took. Neither figure ever goes down."""

    id: str
    kind: ProviderReversalKind
    cents: int
    restored_cents: int = 0
    code: FailureCode | None = None
    cost_cents: int = 0
    key: str = ""  # Of the `PaymentReversal` that asked for it.

    @property
    def is_fraud(self) -> bool:
        return self.code == FailureCode.FRAUDULENT

    @property
    def is_fully_restored(self) -> bool:
        return self.restored_cents >= self.cents


@dataclass(frozen=True)
class ProviderSetup:
    """What the provider says of a card or bank account that is being saved, or has been."""

    status: SavedMethodStatus
    checkout_id: str = ""
    url: str = ""
    customer_id: str = ""
    method_id: str | None = None
    mandate_id: str = ""
    label: Phrase = BLANK
    expires_on: date | None = None


class Gateway(Protocol):
    def start(self, attempt: Attempt) -> ProviderPayment:
        """Open a checkout page, or make a saved method's charge ready. Neither moves any money."""

    def confirm(self, attempt: Attempt) -> None:
        """Make a charge that is ready. However often it is asked, it charges once."""

    def state_of(self, attempt: Attempt) -> ProviderPayment: ...

    def abandon(self, attempt: Attempt) -> None:
        """Make it unpayable. One that has been paid stays paid."""

    def reversals_of(self, payment_id: str) -> Sequence[ProviderReversal]: ...

    def refund(self, payment_id: str, reversal: PaymentReversal) -> None: ...

    def start_setup(self, method: SavedMethod, email: str, return_url: str) -> ProviderSetup: ...

    def setup_of(self, method: SavedMethod) -> ProviderSetup: ...

    def forget(self, method: SavedMethod) -> None:
        """Erase it, or close the page on which it is still being entered."""

    def lines_since(self, moment: datetime) -> Sequence[ProviderLine]: ...

    def payouts_since(self, moment: datetime) -> Sequence[Payout]: ...

    def lines_in(self, payout: Payout) -> Sequence[str]:
        """Return the ids of the lines that it carried."""
