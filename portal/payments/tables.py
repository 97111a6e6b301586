from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.accounts.tables import Account
from portal.core.database import Cents, Id, Table


class Attempt(Table):
    """One try at paying online, saved before the provider hears of it.

    draft: on the check page. unknown: the provider has been asked, and has not answered.
    open: the checkout page is waiting. paid, expired and failed are final.
    mismatch: the provider took a different amount, and a person must look.
    """

    __tablename__ = "payment_attempts"
    id: Mapped[Id]
    reference: Mapped[str] = mapped_column(unique=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    login_id: Mapped[int | None] = mapped_column(ForeignKey("logins.id"))
    email: Mapped[str]
    method: Mapped[str]
    amount_cents: Mapped[Cents]
    fee_cents: Mapped[Cents]
    status: Mapped[str] = mapped_column(index=True)
    created_at: Mapped[datetime]
    paid_at: Mapped[datetime | None]
    # Fixed before the first call, because the provider refuses a repeated key with other parameters.
    site_url: Mapped[str] = mapped_column(default="")
    expires_at: Mapped[datetime | None]  # Real time.
    next_check_at: Mapped[datetime | None]  # Real time.
    checkout_id: Mapped[str | None] = mapped_column(unique=True)
    checkout_url: Mapped[str] = mapped_column(default="")
    provider_payment_id: Mapped[str | None] = mapped_column(unique=True)
    card: Mapped[str] = mapped_column(default="")  # Brand and last four digits.
    error: Mapped[str] = mapped_column(default="")
    entry_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), unique=True)

    account: Mapped[Account] = relationship(lazy="joined", innerjoin=True)

    @property
    def total_cents(self) -> int:
        return self.amount_cents + self.fee_cents

    @property
    def receipt_number(self) -> str:
        return f"W{self.id:06}"


class WebhookEvent(Table):
    __tablename__ = "webhook_events"
    id: Mapped[str] = mapped_column(primary_key=True)
    type: Mapped[str]
    object_id: Mapped[str]
    received_at: Mapped[datetime]
    is_handled: Mapped[bool]


class SandboxCheckout(Table):
    """The test checkout's own records, standing where Stripe's would."""

    __tablename__ = "sandbox_checkouts"
    id: Mapped[str] = mapped_column(primary_key=True)
    total_cents: Mapped[Cents]
    expires_at: Mapped[datetime]
    paid_at: Mapped[datetime | None]
