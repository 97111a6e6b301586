from datetime import datetime

from sqlalchemy import ForeignKey, LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from portal.core.database import EnumText, Id, Table
from portal.district.enums import ChangeStatus, DemoStage


class PolicyVersion(Table):
    """A policy file as it was applied. Bills point here, so old versions are kept."""

    __tablename__ = "policy_versions"
    id: Mapped[Id]
    text: Mapped[str]
    applied_at: Mapped[datetime]
    author: Mapped[str]
    reason: Mapped[str] = mapped_column(default="")


class PlannedChange(Table):
    """Settings that take new values at a later time, in whichever policy is then in force."""

    __tablename__ = "planned_changes"
    id: Mapped[Id]
    key: Mapped[str] = mapped_column(unique=True)
    starts_at: Mapped[datetime]
    values: Mapped[dict[str, str]]  # As TOML, by the setting's path.
    reason: Mapped[str]
    author: Mapped[str]
    status: Mapped[ChangeStatus] = mapped_column(EnumText(ChangeStatus))
    error: Mapped[str] = mapped_column(default="")

    @property
    def has_failed(self) -> bool:
        return self.status == ChangeStatus.FAILED


class Logo(Table):
    __tablename__ = "logos"
    key: Mapped[str] = mapped_column(primary_key=True)  # Of its content.
    png: Mapped[bytes] = mapped_column(LargeBinary)


class Instance(Table):
    """The one row that all processes share."""

    __tablename__ = "instance"
    id: Mapped[Id]
    policy_version_id: Mapped[int] = mapped_column(ForeignKey("policy_versions.id"))
    secret_key: Mapped[str]
    sandbox_now: Mapped[datetime | None]  # None on a live instance.
    backed_up_at: Mapped[datetime | None]  # Real time.
    logo_key: Mapped[str] = mapped_column(default="")
    setup_done: Mapped[str] = mapped_column(default="")  # The checklist's items that a manager has finished.
    demo: Mapped[DemoStage | None] = mapped_column(EnumText(DemoStage))  # If `portal demo` made it.
