from datetime import date, datetime

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.accounts.tables import Account, Occupancy
from portal.core.database import Cents, Id, Table
from portal.language.choice import readers_choice
from portal.ledger.tables import Entry

_IS_ON = text("started_at IS NOT NULL AND ended_at IS NULL")


class SavedMethod(Table):
    """A card or bank account that the provider keeps. Its number never comes here.

    new: the provider has not answered. open: its page is waiting. verifying: the bank's test deposit is
    not confirmed. saved: it can be charged. failed and removed are final.
    """

    __tablename__ = "saved_methods"

    id: Mapped[Id]
    reference: Mapped[str] = mapped_column(unique=True)
    login_id: Mapped[int] = mapped_column(ForeignKey("logins.id"), index=True)
    kind: Mapped[str]  # card or bank
    status: Mapped[str]
    label: Mapped[str] = mapped_column(default="")  # Brand or bank, and last four digits.
    expires_on: Mapped[date | None]
    checkout_id: Mapped[str | None] = mapped_column(unique=True)
    customer_id: Mapped[str] = mapped_column(default="")
    provider_id: Mapped[str | None] = mapped_column(unique=True)
    mandate_id: Mapped[str] = mapped_column(default="")
    next_check_at: Mapped[datetime | None] = mapped_column(index=True)  # Real time.


class Autopay(Table):
    """One person's mandate to draw what is due. A change makes a new row, so each draft keeps its own."""

    __tablename__ = "autopays"
    __table_args__ = (
        Index("uq_autopays_on", "account_id", unique=True, sqlite_where=_IS_ON, postgresql_where=_IS_ON),
    )

    id: Mapped[Id]
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    occupancy_id: Mapped[int] = mapped_column(ForeignKey("occupancies.id"))
    method_id: Mapped[int] = mapped_column(ForeignKey("saved_methods.id"), index=True)
    cap_cents: Mapped[Cents]
    mandate: Mapped[str]  # The words that were agreed to,
    agreed_by: Mapped[str]  # by which sign-in and from which network address.
    agreed_at: Mapped[datetime]
    started_at: Mapped[datetime | None]  # None until its method is saved.
    ended_at: Mapped[datetime | None]
    end_reason: Mapped[str] = mapped_column(default="")
    draft_at: Mapped[datetime | None]
    check_at: Mapped[datetime | None] = mapped_column(index=True)  # The next reminder or draft.
    announced_cents: Mapped[Cents] = mapped_column(default=0)  # By the reminders for that draft.

    occupancy: Mapped[Occupancy] = relationship(lazy="joined", innerjoin=True)
    method: Mapped[SavedMethod] = relationship(lazy="joined", innerjoin=True)


class Attempt(Table):
    """One try at paying online, saved before the provider hears of it.

    draft: on the check page. unknown: the provider has been asked, and has not answered.
    open: the checkout page is waiting. pending: a bank payment has not cleared.
    paid: credited. returned: it never cleared. expired and failed: nothing was charged.
    mismatch: the provider took a different amount, and a person must look.
    """

    __tablename__ = "payment_attempts"

    id: Mapped[Id]
    reference: Mapped[str] = mapped_column(unique=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    login_id: Mapped[int | None] = mapped_column(ForeignKey("logins.id"))
    guest: Mapped[str] = mapped_column(default="")  # Stands for the browser of a payer with no sign-in.
    email: Mapped[str]
    language: Mapped[str] = mapped_column(default=readers_choice, server_default="")  # For a guest's receipt.
    method: Mapped[str]  # card or bank
    saved_method_id: Mapped[int | None] = mapped_column(ForeignKey("saved_methods.id"))
    autopay_id: Mapped[int | None] = mapped_column(ForeignKey("autopays.id"))
    amount_cents: Mapped[Cents]
    fee_cents: Mapped[Cents]
    status: Mapped[str] = mapped_column(index=True)
    created_at: Mapped[datetime]
    paid_at: Mapped[datetime | None]  # When it counts from.
    # Fixed before the first call, because the provider refuses a repeated key with other parameters.
    site_url: Mapped[str] = mapped_column(default="")
    expires_at: Mapped[datetime | None]  # Real time.
    # A typed bank number is unproven for days, in which it could hold off a cutoff or earn a stranger's fee.
    needs_bank_sign_in: Mapped[bool] = mapped_column(default=False)
    spoilt_keys: Mapped[int] = mapped_column(default=0)  # The provider replays a 500 forever under its key.
    next_check_at: Mapped[datetime | None] = mapped_column(index=True)  # Real time. None: nothing to ask.
    checkout_id: Mapped[str | None] = mapped_column(unique=True)
    checkout_url: Mapped[str] = mapped_column(default="")
    provider_payment_id: Mapped[str | None] = mapped_column(unique=True)
    card: Mapped[str] = mapped_column(default="")  # Brand or bank, and last four digits.
    error: Mapped[str] = mapped_column(default="")  # Why the provider could not be asked.
    failure: Mapped[str] = mapped_column(default="")  # Why it was not paid, for the payer.
    entry_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), unique=True)

    account: Mapped[Account] = relationship(lazy="joined", innerjoin=True)
    saved_method: Mapped[SavedMethod | None] = relationship(lazy="joined")

    @property
    def total_cents(self) -> int:
        return self.amount_cents + self.fee_cents

    @property
    def receipt_number(self) -> str:
        return f"W{self.id:06}"

    def has_same_payer(self, other: "Attempt") -> bool:
        return (self.login_id, self.guest) == (other.login_id, other.guest)


class PaymentReversal(Table):
    """Money that went back to a payer.

    The kinds: return (by the bank, chargebacks too), lapse (a bank payment that was never presented),
    refund and void. One that the office has asked the provider for is unknown, and then done or failed.
    """

    __tablename__ = "payment_takebacks"

    id: Mapped[Id]
    key: Mapped[str] = mapped_column(unique=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    # None for credit that is paid out by check.
    payment_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), index=True)
    kind: Mapped[str]
    status: Mapped[str]
    amount_cents: Mapped[Cents]  # What it adds to the amount owed.
    fee_cents: Mapped[Cents] = mapped_column(default=0)  # What goes back of the convenience fee.
    restored_cents: Mapped[Cents] = mapped_column(default=0)  # By a dispute won, or a refund that failed.
    reason: Mapped[str]
    is_fraud: Mapped[bool] = mapped_column(default=False)
    is_forgiven: Mapped[bool] = mapped_column(default=False)  # It limits no way of paying.
    breaks_policy: Mapped[str] = mapped_column(default="")  # For one made in the provider's dashboard.
    provider_id: Mapped[str | None] = mapped_column(unique=True)
    give_up_at: Mapped[datetime | None]  # Real time.
    author: Mapped[str]
    created_at: Mapped[datetime]
    entry_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), unique=True)

    payment: Mapped[Entry | None] = relationship(foreign_keys=payment_id)

    @property
    def total_cents(self) -> int:
        return self.amount_cents + self.fee_cents


class ProviderLine(Table):
    """A copy of one line of the provider's own books."""

    __tablename__ = "provider_lines"

    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]  # payment, refund, return, fee, payout or other
    amount_cents: Mapped[Cents]  # Into the district's balance there, before the fee.
    fee_cents: Mapped[Cents]
    created_at: Mapped[datetime] = mapped_column(index=True)
    payment_id: Mapped[str | None] = mapped_column(index=True)
    payout_id: Mapped[str | None] = mapped_column(index=True)  # The one that carried it to the bank.
    description: Mapped[str]


class Payout(Table):
    __tablename__ = "provider_payouts"

    id: Mapped[str] = mapped_column(primary_key=True)
    amount_cents: Mapped[Cents]
    status: Mapped[str]  # The provider's word: pending, in_transit, paid, failed or canceled.
    created_at: Mapped[datetime]
    arrives_on: Mapped[date]
    is_itemised: Mapped[bool]  # The provider says which lines it carried. It never does for a manual one.


class ProviderReading(Table):
    """One row: the moment up to which the provider's books have been copied."""

    __tablename__ = "provider_readings"

    id: Mapped[Id]
    through: Mapped[datetime]


class WebhookEvent(Table):
    __tablename__ = "webhook_events"

    id: Mapped[str] = mapped_column(primary_key=True)
    type: Mapped[str]
    object_id: Mapped[str] = mapped_column(index=True)
    received_at: Mapped[datetime]
    is_handled: Mapped[bool]


class SandboxCheckout(Table):
    """The test checkout's own record of a payment or a saved method, standing where Stripe's would."""

    __tablename__ = "sandbox_checkouts"

    id: Mapped[str] = mapped_column(primary_key=True)
    total_cents: Mapped[Cents]
    expires_at: Mapped[datetime]
    paid_at: Mapped[datetime | None]
    fate: Mapped[str] = mapped_column(default="")  # See sandbox_gateway.py.
    clears_at: Mapped[datetime | None]  # For a bank payment.


class SandboxReversal(Table):
    __tablename__ = "sandbox_takebacks"

    id: Mapped[str] = mapped_column(primary_key=True)
    checkout_id: Mapped[str] = mapped_column(ForeignKey("sandbox_checkouts.id"), index=True)
    kind: Mapped[str]  # refund or dispute
    cents: Mapped[Cents]
    created_at: Mapped[datetime]
    restored_at: Mapped[datetime | None]


class DrawerClose(Table):
    """One count of the cash drawer, and so one deposit at the bank."""

    __tablename__ = "drawer_closes"
    id: Mapped[Id]
    key: Mapped[str] = mapped_column(unique=True)
    closed_at: Mapped[datetime]
    author: Mapped[str]
    counted_cents: Mapped[Cents]  # Cash, without the float that stays in the drawer.
    note: Mapped[str]


class DrawerItem(Table):
    __tablename__ = "drawer_items"
    entry_id: Mapped[int] = mapped_column(ForeignKey("ledger_entries.id"), primary_key=True)
    close_id: Mapped[int] = mapped_column(ForeignKey("drawer_closes.id"), index=True)
