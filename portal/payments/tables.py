from datetime import date, datetime

from sqlalchemy import BigInteger, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.accounts.tables import Account, Occupancy
from portal.core.database import Cents, EnumText, Id, Table
from portal.language.choice import readers_choice
from portal.language.phrases import BLANK, Phrase
from portal.ledger.enums import PaymentMethod
from portal.ledger.tables import Entry
from portal.payments.enums import (
    IN_PROGRESS_STATUSES,
    UNSETTLED_STATUSES,
    AttemptStatus,
    PayoutStatus,
    ProviderLineKind,
    ProviderReversalKind,
    ReversalKind,
    ReversalStatus,
    SandboxFate,
    SavedMethodStatus,
)

_IS_ON = text("started_at IS NOT NULL AND ended_at IS NULL")


class SavedMethod(Table):
    """A card or bank account that the provider keeps. Its number never comes here."""

    __tablename__ = "saved_methods"

    id: Mapped[Id]
    reference: Mapped[str] = mapped_column(unique=True)
    login_id: Mapped[int] = mapped_column(ForeignKey("logins.id"), index=True)
    kind: Mapped[PaymentMethod] = mapped_column(EnumText(PaymentMethod))  # Card or bank.
    status: Mapped[SavedMethodStatus] = mapped_column(EnumText(SavedMethodStatus))
    label: Mapped[Phrase] = mapped_column(default=BLANK)  # Brand or bank, and last four digits.
    expires_on: Mapped[date | None]
    checkout_id: Mapped[str | None] = mapped_column(unique=True)
    customer_id: Mapped[str] = mapped_column(default="")
    provider_id: Mapped[str | None] = mapped_column(unique=True)
    mandate_id: Mapped[str] = mapped_column(default="")
    next_check_at: Mapped[datetime | None] = mapped_column(index=True)  # Real time.

    @property
    def is_card(self) -> bool:
        return self.kind == PaymentMethod.CARD

    @property
    def is_verifying(self) -> bool:
        return self.status == SavedMethodStatus.VERIFYING

    @property
    def is_saved(self) -> bool:
        return self.status == SavedMethodStatus.SAVED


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
    mandate: Mapped[str]  # The terms of record, in English, fixed as they were agreed to.
    # The same, for the member's page and email.
    translatable_mandate: Mapped[Phrase] = mapped_column(default=BLANK, server_default="")
    agreed_by: Mapped[str]  # The sign-in and its network address.
    agreed_at: Mapped[datetime]
    started_at: Mapped[datetime | None]  # None until its method is saved.
    ended_at: Mapped[datetime | None]
    end_reason: Mapped[Phrase] = mapped_column(default=BLANK)
    draft_at: Mapped[datetime | None]
    check_at: Mapped[datetime | None] = mapped_column(index=True)  # The next reminder or draft.
    announced_cents: Mapped[Cents] = mapped_column(default=0)  # By the reminders for that draft.

    occupancy: Mapped[Occupancy] = relationship(lazy="joined", innerjoin=True)
    method: Mapped[SavedMethod] = relationship(lazy="joined", innerjoin=True)


class Attempt(Table):
    """One try at paying online, saved before the provider hears of it."""

    __tablename__ = "payment_attempts"

    id: Mapped[Id]
    reference: Mapped[str] = mapped_column(unique=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    login_id: Mapped[int | None] = mapped_column(ForeignKey("logins.id"))
    guest: Mapped[str] = mapped_column(default="")  # Stands for the browser of a payer with no sign-in.
    email: Mapped[str]
    language: Mapped[str] = mapped_column(default=readers_choice, server_default="")  # For a guest's receipt.
    method: Mapped[PaymentMethod] = mapped_column(EnumText(PaymentMethod))  # Card or bank.
    saved_method_id: Mapped[int | None] = mapped_column(ForeignKey("saved_methods.id"))
    autopay_id: Mapped[int | None] = mapped_column(ForeignKey("autopays.id"))
    amount_cents: Mapped[Cents]
    fee_cents: Mapped[Cents]
    mismatched_cents: Mapped[int | None] = mapped_column(BigInteger)  # What the provider took instead.
    status: Mapped[AttemptStatus] = mapped_column(EnumText(AttemptStatus), index=True)
    created_at: Mapped[datetime]
    paid_at: Mapped[datetime | None]  # When it counts from.
    # Fixed before the first call, because the provider refuses a repeated key with other parameters.
    site_url: Mapped[str] = mapped_column(default="")
    expires_at: Mapped[datetime | None]  # Real time.
    # A typed bank number is unproven for days, in which it could hold off a cutoff or earn a stranger's fee.
    needs_bank_sign_in: Mapped[bool] = mapped_column(default=False)
    # The provider replays a 500 forever under its key, so each one calls for a new key.
    spoiled_keys: Mapped[int] = mapped_column("spoilt_keys", default=0)
    next_check_at: Mapped[datetime | None] = mapped_column(index=True)  # Real time. None: nothing to ask.
    checkout_id: Mapped[str | None] = mapped_column(unique=True)
    checkout_url: Mapped[str] = mapped_column(default="")
    provider_payment_id: Mapped[str | None] = mapped_column(unique=True)
    method_label: Mapped[Phrase] = mapped_column("card", default=BLANK)  # As in `Visa ending 4242`.
    error: Mapped[str] = mapped_column(default="")  # Why the provider could not be asked, for the office.
    failure: Mapped[Phrase] = mapped_column(default=BLANK)  # Why it was not paid, with no final period.
    entry_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), unique=True)

    account: Mapped[Account] = relationship(lazy="joined", innerjoin=True)
    saved_method: Mapped[SavedMethod | None] = relationship(lazy="joined")

    @property
    def total_cents(self) -> int:
        return self.amount_cents + self.fee_cents

    @property
    def receipt_number(self) -> str:
        return f"W{self.id:06}"

    @property
    def is_card(self) -> bool:
        return self.method == PaymentMethod.CARD

    @property
    def is_bank(self) -> bool:
        return self.method == PaymentMethod.BANK

    @property
    def is_submitted(self) -> bool:
        return self.status != AttemptStatus.NOT_SUBMITTED

    @property
    def is_unknown(self) -> bool:
        return self.status == AttemptStatus.UNKNOWN

    @property
    def is_open(self) -> bool:
        return self.status == AttemptStatus.OPEN

    @property
    def is_in_progress(self) -> bool:
        return self.status in IN_PROGRESS_STATUSES

    @property
    def is_pending(self) -> bool:
        return self.status == AttemptStatus.PENDING

    @property
    def is_unsettled(self) -> bool:
        return self.status in UNSETTLED_STATUSES

    @property
    def is_paid(self) -> bool:
        return self.status == AttemptStatus.PAID

    @property
    def is_returned(self) -> bool:
        return self.status == AttemptStatus.RETURNED

    @property
    def is_mismatch(self) -> bool:
        return self.status == AttemptStatus.MISMATCH

    @property
    def has_provider_id(self) -> bool:
        """Without one, nobody has been given a page to pay on, and no charge has been confirmed."""
        return bool(self.checkout_id or self.provider_payment_id)

    def has_same_payer(self, other: "Attempt") -> bool:
        return self.login_id == other.login_id and self.guest == other.guest


class PaymentReversal(Table):
    """Money that went back to a payer, or that the office has asked the provider to send back."""

    __tablename__ = "payment_takebacks"

    id: Mapped[Id]
    key: Mapped[str] = mapped_column(unique=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    # None for credit that is paid out by check.
    payment_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), index=True)
    kind: Mapped[ReversalKind] = mapped_column(EnumText(ReversalKind))
    status: Mapped[ReversalStatus] = mapped_column(EnumText(ReversalStatus))
    amount_cents: Mapped[Cents]  # What it adds to the amount owed.
    fee_cents: Mapped[Cents] = mapped_column(default=0)  # What goes back of the convenience fee.
    restored_cents: Mapped[Cents] = mapped_column(default=0)  # By a dispute won, or a refund that failed.
    reason: Mapped[Phrase]
    is_fraud: Mapped[bool] = mapped_column(default=False)
    is_forgiven: Mapped[bool] = mapped_column(default=False)  # It limits no way of paying.
    breaks_policy: Mapped[str] = mapped_column(default="")  # How, for one made in the provider's dashboard.
    provider_id: Mapped[str | None] = mapped_column(unique=True)
    give_up_at: Mapped[datetime | None]  # Real time.
    author: Mapped[str]
    created_at: Mapped[datetime]
    entry_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), unique=True)

    payment: Mapped[Entry | None] = relationship(foreign_keys=payment_id)

    @property
    def total_cents(self) -> int:
        return self.amount_cents + self.fee_cents

    @property
    def is_return(self) -> bool:
        return self.kind == ReversalKind.RETURN

    @property
    def is_unknown(self) -> bool:
        return self.status == ReversalStatus.UNKNOWN

    @property
    def is_done(self) -> bool:
        return self.status == ReversalStatus.DONE

    @property
    def is_failed(self) -> bool:
        return self.status == ReversalStatus.FAILED


class ProviderLine(Table):
    """A copy of one line of the provider's own books."""

    __tablename__ = "provider_lines"

    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[ProviderLineKind] = mapped_column(EnumText(ProviderLineKind))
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
    status: Mapped[PayoutStatus] = mapped_column(EnumText(PayoutStatus))
    created_at: Mapped[datetime]
    arrives_on: Mapped[date]
    # Whether the provider says which lines it carried. It never does for a manual payout.
    is_itemized: Mapped[bool] = mapped_column("is_itemised")

    @property
    def did_not_arrive(self) -> bool:
        return self.status in (PayoutStatus.FAILED, PayoutStatus.CANCELED)


class ProviderReading(Table):
    """One row: the moment up to which the provider's books have been copied."""

    __tablename__ = "provider_readings"

    id: Mapped[Id]
    through: Mapped[datetime]


class WebhookEvent(Table):
    __tablename__ = "webhook_events"

    id: Mapped[str] = mapped_column(primary_key=True)
    type: Mapped[str]  # Whatever Stripe sent, even if we did not subscribe to it.
    object_id: Mapped[str] = mapped_column(index=True)
    received_at: Mapped[datetime]
    is_handled: Mapped[bool]


class SandboxCheckout(Table):
    """The test checkout's own record of a payment or a saved method, in place of Stripe's."""

    __tablename__ = "sandbox_checkouts"

    id: Mapped[str] = mapped_column(primary_key=True)
    total_cents: Mapped[Cents]
    expires_at: Mapped[datetime]
    paid_at: Mapped[datetime | None]
    fate: Mapped[SandboxFate] = mapped_column(EnumText(SandboxFate), default=SandboxFate.WORKS)
    clears_at: Mapped[datetime | None]  # For a bank payment.


class SandboxReversal(Table):
    __tablename__ = "sandbox_takebacks"

    id: Mapped[str] = mapped_column(primary_key=True)
    checkout_id: Mapped[str] = mapped_column(ForeignKey("sandbox_checkouts.id"), index=True)
    kind: Mapped[ProviderReversalKind] = mapped_column(EnumText(ProviderReversalKind))
    cents: Mapped[Cents]
    created_at: Mapped[datetime]
    restored_at: Mapped[datetime | None]

    @property
    def is_refund(self) -> bool:
        return self.kind == ProviderReversalKind.REFUND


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


class PurchaseReview(Table):
    """A payment has left this account, and what it had bought has yet to be taken back."""

    __tablename__ = "purchase_reviews"
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), primary_key=True)
