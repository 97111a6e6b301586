from datetime import datetime

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from portal.core.database import Id, Table


class Message(Table):
    __tablename__ = "messages"
    __table_args__ = (Index(None, "status", "priority", "next_try_at"),)
    id: Mapped[Id]
    key: Mapped[str] = mapped_column(unique=True)
    account_id: Mapped[int | None] = mapped_column(ForeignKey("accounts.id"), index=True)
    person_id: Mapped[int | None] = mapped_column(ForeignKey("people.id"))
    channel: Mapped[str]
    recipient: Mapped[str]
    topic: Mapped[str]
    subject: Mapped[str]
    body: Mapped[str]
    link: Mapped[str]  # A path. The site's address is put in front when the message is sent.
    is_secret: Mapped[bool]  # The link works like a password, so it is erased once it has left.
    priority: Mapped[int]  # Lowest first.
    status: Mapped[str]  # queued, sent or failed
    created_at: Mapped[datetime]
    tries: Mapped[int]
    next_try_at: Mapped[datetime]  # Real time, even in a sandbox.
    error: Mapped[str]
