from datetime import date, datetime

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.core.database import Cents, Id, Table


class Entry(Table):
    """One event in the books. Triggers refuse any change to it or to its postings."""

    __tablename__ = "ledger_entries"
    __table_args__ = (Index(None, "account_id", "effective_at"),)
    id: Mapped[Id]
    key: Mapped[str] = mapped_column(unique=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"))
    kind: Mapped[str]
    description: Mapped[str]
    amount_cents: Mapped[Cents]  # What it adds to the amount owed.
    effective_at: Mapped[datetime]
    recorded_at: Mapped[datetime] = mapped_column(index=True)
    due_on: Mapped[date | None]  # A charge without one falls due with the next bill.
    author: Mapped[str]
    method: Mapped[str] = mapped_column(default="")
    reference: Mapped[str] = mapped_column(default="", index=True)
    reason: Mapped[str] = mapped_column(default="")
    reverses_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), unique=True)
    is_return: Mapped[bool] = mapped_column(default=False)  # A reversal of a payment that the bank took back.
    # For a credit on one bill.
    settles_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"))

    postings: Mapped[list["Posting"]] = relationship()


class Posting(Table):
    __tablename__ = "ledger_postings"
    entry_id: Mapped[int] = mapped_column(ForeignKey("ledger_entries.id"), primary_key=True)
    book: Mapped[str] = mapped_column(primary_key=True)
    amount_cents: Mapped[Cents]  # Debits are positive.


class PendingPayment(Table):
    """Money that is on its way. It is in no balance, but deadlines count it. An entry takes its place."""

    __tablename__ = "pending_payments"

    key: Mapped[str] = mapped_column(primary_key=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    amount_cents: Mapped[Cents]
    made_at: Mapped[datetime]
