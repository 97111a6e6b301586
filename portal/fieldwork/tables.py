from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.accounts.tables import Account
from portal.core.database import Id, Table
from portal.identity.tables import Login


class WorkOrder(Table):
    __tablename__ = "work_orders"
    id: Mapped[Id]
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    kind: Mapped[str]  # See orders.py.
    status: Mapped[str] = mapped_column(default="open", index=True)  # open, done or canceled
    reason: Mapped[str]
    deadline: Mapped[datetime | None]  # The missed deadline behind an order that ends service.
    opened_at: Mapped[datetime]
    assigned_to: Mapped[int | None] = mapped_column(ForeignKey("logins.id"))
    scheduled_on: Mapped[date | None]
    read_as_of: Mapped[date | None]  # For a final read: the last day of service, which it stands for.
    appointment: Mapped[str] = mapped_column(default="")  # When an adult will be there, to let staff in.
    minutes: Mapped[int | None]
    miles: Mapped[Decimal | None]
    fault: Mapped[str] = mapped_column(default="")  # district, member or none
    closed_at: Mapped[datetime | None]
    closed_by: Mapped[str] = mapped_column(default="")
    outcome: Mapped[str] = mapped_column(default="")

    account: Mapped[Account] = relationship(lazy="joined", innerjoin=True)
    assignee: Mapped[Login | None] = relationship()


class MeterCall(Table):
    """The order that the meter system has yet to hear of.

    An account has one row, which a newer order takes over. So a disconnect that is being retried can never
    arrive after the reconnect that followed it.
    """

    __tablename__ = "meter_calls"
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), primary_key=True)
    order_id: Mapped[int | None] = mapped_column(ForeignKey("work_orders.id"), index=True)
    tries: Mapped[int]
    next_try_at: Mapped[datetime]  # Real time.
    busy_until: Mapped[datetime]  # Real time. A worker is calling.
    error: Mapped[str]
