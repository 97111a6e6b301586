from datetime import datetime

from sqlalchemy import BigInteger, ForeignKey, LargeBinary
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.accounts.tables import Account, Occupancy
from portal.core.database import Id, Table

OPEN = ("consent", "waiting", "question")


class Request(Table):
    """A draft until it is signed. Then its status says who it waits for, until it is final.

    consent: the other party. waiting: staff. question: the member. Final: approved, declined or withdrawn.
    """

    __tablename__ = "requests"
    id: Mapped[Id]
    kind: Mapped[str]
    status: Mapped[str] = mapped_column(index=True)
    account_id: Mapped[int | None] = mapped_column(ForeignKey("accounts.id"), index=True)
    occupancy_id: Mapped[int | None] = mapped_column(ForeignKey("occupancies.id"))  # None for an applicant.
    drafted_by: Mapped[int] = mapped_column(ForeignKey("logins.id"), index=True)
    is_by_staff: Mapped[bool]
    cosigner_id: Mapped[int | None] = mapped_column(ForeignKey("occupancies.id"))
    # For one who is not on the account yet.
    cosigner_email: Mapped[str] = mapped_column(default="", index=True)
    email: Mapped[str] = mapped_column(default="", index=True)  # An applicant's.
    answers: Mapped[dict[str, str]]  # As typed, by every party.
    notes: Mapped[dict[str, str]]  # What the kind keeps for itself.
    effect: Mapped[str] = mapped_column(default="")  # The preview, as it was signed.
    outcome: Mapped[str] = mapped_column(default="")
    waiver: Mapped[str] = mapped_column(default="")  # A manager's reason for waiving a condition.
    created_at: Mapped[datetime]
    submitted_at: Mapped[datetime | None]
    deadline: Mapped[datetime | None]
    decided_at: Mapped[datetime | None]
    hold_id: Mapped[int | None] = mapped_column(ForeignKey("holds.id"))
    order_id: Mapped[int | None] = mapped_column(ForeignKey("work_orders.id"), index=True)
    # While `seen` is set, the worker follows it up whenever its account changes, and at `follow_up_at`.
    seen: Mapped[int | None] = mapped_column(BigInteger, index=True)
    follow_up_at: Mapped[datetime | None] = mapped_column(index=True)

    account: Mapped[Account | None] = relationship()
    occupancy: Mapped[Occupancy | None] = relationship(foreign_keys=[occupancy_id])
    cosigner: Mapped[Occupancy | None] = relationship(foreign_keys=[cosigner_id])
    signatures: Mapped[list["Signature"]] = relationship(order_by="Signature.id")
    events: Mapped[list["Event"]] = relationship(order_by="Event.id")
    uploads: Mapped[list["Upload"]] = relationship(order_by="Upload.id", cascade="all, delete-orphan")

    @property
    def name(self) -> str:
        return self.occupancy.person.name if self.occupancy else self.answers.get("name", "").strip()


class Signature(Table):
    """The database refuses changes to these rows."""

    __tablename__ = "signatures"
    id: Mapped[Id]
    request_id: Mapped[int] = mapped_column(ForeignKey("requests.id"), index=True)
    role: Mapped[str]
    typed_name: Mapped[str]
    terms: Mapped[str]
    at: Mapped[datetime]
    author: Mapped[str]  # The sign-in that was used.
    is_by_staff: Mapped[bool]  # They read out the terms, or hold a signed paper.


class Event(Table):
    __tablename__ = "request_events"
    id: Mapped[Id]
    request_id: Mapped[int] = mapped_column(ForeignKey("requests.id"), index=True)
    at: Mapped[datetime]
    who: Mapped[str]  # As members see it: a name, or the office.
    text: Mapped[str]


class Upload(Table):
    """Kept in the database, so that every machine has it and a backup does too."""

    __tablename__ = "uploads"
    id: Mapped[Id]
    request_id: Mapped[int] = mapped_column(ForeignKey("requests.id"), index=True)
    question: Mapped[str]
    label: Mapped[str]
    is_private: Mapped[bool]
    media_type: Mapped[str]
    content: Mapped[bytes] = mapped_column(LargeBinary, deferred=True)
