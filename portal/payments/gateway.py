"""What the portal needs of a card processor."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Protocol

from portal.payments.tables import Attempt


class GatewayRefused(Exception):
    """The provider answered, and did not do it."""


class GatewayUnreachable(Exception):
    """There was no answer, so it may or may not have been done."""


@dataclass(frozen=True)
class Checkout:
    id: str
    status: Literal["open", "paid", "expired"]
    url: str = ""
    total_cents: int = 0
    currency: str = "usd"
    payment_id: str | None = None
    paid_at: datetime | None = None
    card: str = ""


class Gateway(Protocol):
    def open_checkout(self, attempt: Attempt) -> Checkout:
        """Asking again for the same attempt gives the same checkout."""

    def current_state(self, checkout_id: str) -> Checkout: ...

    def close_checkout(self, checkout_id: str) -> None:
        """Makes an open checkout unpayable. One that has been paid stays paid."""
