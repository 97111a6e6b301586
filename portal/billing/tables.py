from datetime import date

from sqlalchemy import Column, ForeignKey, select
from sqlalchemy import Table as PlainTable
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.core.database import Cents, Id, Table
from portal.ledger.tables import Entry
from portal.metering.tables import UsagePeriod

BILL_PERIODS = PlainTable(
    "bill_periods",
    Table.metadata,
    Column("bill_id", ForeignKey("bills.id"), primary_key=True),
    Column("period_id", ForeignKey("usage_periods.id"), primary_key=True),
)


class Bill(Table):
    __tablename__ = "bills"
    id: Mapped[Id]
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    entry_id: Mapped[int] = mapped_column(ForeignKey("ledger_entries.id"), unique=True)
    policy_version_id: Mapped[int] = mapped_column(ForeignKey("policy_versions.id"))
    class_name: Mapped[str]
    unit: Mapped[str]
    dated_on: Mapped[date]
    due_on: Mapped[date]
    starts_on: Mapped[date]
    ends_on: Mapped[date]
    total_cents: Mapped[Cents]
    previous_balance_cents: Mapped[Cents]

    entry: Mapped[Entry] = relationship()
    lines: Mapped[list["BillLine"]] = relationship(order_by="BillLine.position")
    periods: Mapped[list[UsagePeriod]] = relationship(secondary=BILL_PERIODS, order_by=UsagePeriod.position)


class BillLine(Table):
    __tablename__ = "bill_lines"
    bill_id: Mapped[int] = mapped_column(ForeignKey("bills.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    description: Mapped[str]
    working: Mapped[str]
    amount_cents: Mapped[Cents]


_reversal = Entry.__table__.alias("reversal")
IS_CANCELED = select(_reversal.c.id).where(_reversal.c.reverses_id == Bill.entry_id).exists()
