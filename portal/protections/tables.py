from datetime import date, datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.accounts.tables import Account, Hold, Occupancy
from portal.core.database import Cents, EnumText, Id, Table
from portal.protections.enums import Outcome, ProtectionKind


class Protection(Table):
    """Why an account has help. The rules never read this: they see only its hold and its ledger entries."""

    __tablename__ = "protections"
    id: Mapped[Id]
    key: Mapped[str] = mapped_column(unique=True)  # Why a form that is sent twice counts once.
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    kind: Mapped[ProtectionKind] = mapped_column(EnumText(ProtectionKind))
    # Whose certificate or later due date it is. It ends when they leave.
    occupancy_id: Mapped[int | None] = mapped_column(ForeignKey("occupancies.id"))
    hold_id: Mapped[int | None] = mapped_column(ForeignKey("holds.id"))
    starts_at: Mapped[datetime]  # For a bankruptcy, the start of the day of filing.
    last_day: Mapped[date | None]  # None for a bankruptcy, which lasts until the court decides.
    ended_at: Mapped[datetime | None]
    outcome: Mapped[Outcome | None] = mapped_column(EnumText(Outcome))
    reference: Mapped[str] = mapped_column(default="")  # Who certified it, the agency, or the case number.
    pledged_cents: Mapped[Cents] = mapped_column(default=0)
    expected_on: Mapped[date | None]  # When a pledge's money should come.
    extra_days: Mapped[int] = mapped_column(default=0)  # Added to each bill's due date.
    author: Mapped[str]

    account: Mapped[Account] = relationship()
    occupancy: Mapped[Occupancy | None] = relationship()
    hold: Mapped[Hold | None] = relationship()

    def lasts_through(self, day: date) -> bool:
        """Whether it will still be in force then, unless staff end it."""
        if self.ended_at or (self.last_day and self.last_day < day):
            return False
        return self.occupancy is None or self.occupancy.covers(day)
