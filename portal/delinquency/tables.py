from datetime import date, datetime

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.core.database import Cents, Id, Table
from portal.ledger.tables import Entry

_STANDS = text("undone_at IS NULL")


class Action(Table):
    """One thing that a rule did to an account. fees.py and cutoffs.py have the kinds."""

    __tablename__ = "delinquency_actions"
    __table_args__ = (
        Index(None, "account_id", "key", unique=True, sqlite_where=_STANDS, postgresql_where=_STANDS),
    )
    id: Mapped[Id]
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"))
    key: Mapped[str]
    kind: Mapped[str]
    deadline: Mapped[datetime]  # The moment at which the rule looked.
    owed_cents: Mapped[Cents]  # What would have avoided it.
    next_deadline: Mapped[datetime | None]  # The date that a notice gives.
    is_spared: Mapped[bool]  # A cutoff that was found late, when it was no longer right to lock.
    entry_id: Mapped[int | None] = mapped_column(ForeignKey("ledger_entries.id"), unique=True)
    undone_at: Mapped[datetime | None]

    entry: Mapped[Entry | None] = relationship()


class Lien(Table):
    __tablename__ = "liens"
    id: Mapped[Id]
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    amount_cents: Mapped[Cents]
    reference: Mapped[str]  # The county's.
    recorded_on: Mapped[date]
    released_on: Mapped[date | None]
