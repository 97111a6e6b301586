from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from portal.core.database import Id, Table


class PolicyVersion(Table):
    """A policy file as it was applied. Bills point here, so old versions are kept."""

    __tablename__ = "policy_versions"
    id: Mapped[Id]
    text: Mapped[str]
    applied_at: Mapped[datetime]
    author: Mapped[str]


class Instance(Table):
    """The one row that all processes share."""

    __tablename__ = "instance"
    id: Mapped[Id]
    policy_version_id: Mapped[int] = mapped_column(ForeignKey("policy_versions.id"))
    secret_key: Mapped[str]
    sandbox_now: Mapped[datetime | None]  # None on a live instance.
    backed_up_at: Mapped[datetime | None]  # Real time.
    demo: Mapped[str | None]  # building or ready, if `portal demo` made it.
