from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.core.database import Cents, Id, Table


class Alert(Table):
    """One thing to tell the people on an account. Its key is why nothing is told twice."""

    __tablename__ = "alerts"
    __table_args__ = (Index(None, "topic", "created_at"),)
    key: Mapped[str] = mapped_column(primary_key=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    topic: Mapped[str]
    subject: Mapped[str]
    text: Mapped[str]  # All that a text or a call says.
    details: Mapped[str] = mapped_column(default="")  # What an email or a letter adds.
    link: Mapped[str] = mapped_column(default="")
    paper: Mapped[str] = mapped_column(default="never")  # never, last_resort or always
    is_emergency: Mapped[bool] = mapped_column(default=False)
    about_day: Mapped[date | None]  # Someone who moved in after this day is not told.
    deadline: Mapped[datetime | None]  # The loss of service that it warns of.
    expires_at: Mapped[datetime | None]  # After this it is stale, and is not sent.
    created_at: Mapped[datetime]


class Message(Table):
    """One copy, for one person on one channel.

    queued, and then sent once the provider has it; delivered or failed if the provider tells us more.
    sending: with Twilio at this moment. unknown: Twilio did not answer, so it is not sent again.
    withdrawn: it went stale first. printed: a letter has left the queue.
    """

    __tablename__ = "messages"
    __table_args__ = (Index(None, "status", "priority", "next_try_at"),)
    id: Mapped[Id]
    key: Mapped[str] = mapped_column(unique=True)
    alert_key: Mapped[str | None] = mapped_column(ForeignKey("alerts.key"), index=True)
    account_id: Mapped[int | None] = mapped_column(ForeignKey("accounts.id"), index=True)
    person_id: Mapped[int | None] = mapped_column(ForeignKey("people.id"))
    channel: Mapped[str]  # email, sms, voice or letter
    recipient: Mapped[str]
    topic: Mapped[str]
    subject: Mapped[str]
    body: Mapped[str]
    link: Mapped[str]  # A path. The site's address is put in front when the message is sent.
    pay_link: Mapped[str] = mapped_column(default="")  # Likewise, for paying without signing in.
    language: Mapped[str] = mapped_column(default="en", server_default="en")
    is_secret: Mapped[bool]  # It holds a link or a code that works like a password, erased once it has left.
    priority: Mapped[int]  # Lowest first.
    keeps_quiet_hours: Mapped[bool]
    status: Mapped[str]
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime | None]
    sent_at: Mapped[datetime | None]
    tries: Mapped[int]
    next_try_at: Mapped[datetime]  # Real time, even in a sandbox.
    provider_id: Mapped[str | None] = mapped_column(index=True)
    error: Mapped[str]

    alert: Mapped[Alert | None] = relationship()


class AlertChoices(Table):
    """Without a row, a person has the defaults."""

    __tablename__ = "alert_choices"
    person_id: Mapped[int] = mapped_column(ForeignKey("people.id"), primary_key=True)
    channels: Mapped[dict[str, str]]  # By group of topics, as "email sms".
    low_balance_cents: Mapped[Cents | None]
    usage_in_a_period: Mapped[Decimal | None]
    usage_in_a_day: Mapped[Decimal | None]


class Consent(Table):
    """A person agreed to be reached at a number. It counts while that is still their number."""

    __tablename__ = "consents"
    id: Mapped[Id]
    person_id: Mapped[int] = mapped_column(ForeignKey("people.id"), index=True)
    phone: Mapped[str] = mapped_column(index=True)
    takes_texts: Mapped[bool]  # False if it was verified by a call.
    given_at: Mapped[datetime]
    how: Mapped[str]
    wording: Mapped[str]
    ended_at: Mapped[datetime | None]
    ended_how: Mapped[str] = mapped_column(default="")


class BlockedNumber(Table):
    __tablename__ = "blocked_numbers"
    phone: Mapped[str] = mapped_column(primary_key=True)
    reason: Mapped[str]  # stop: no texts or calls. dead: it cannot take texts.
    at: Mapped[datetime]


class Notice(Table):
    """Something the district tells everyone, on the website and by alert."""

    __tablename__ = "notices"
    id: Mapped[Id]
    kind: Mapped[str]  # outage, rationing, general or legal
    text: Mapped[str]
    service: Mapped[str]  # Blank for all of them.
    is_emergency: Mapped[bool]
    posted_at: Mapped[datetime]
    ends_at: Mapped[datetime | None]
    author: Mapped[str]
    send_at: Mapped[datetime | None]  # When its next round of alerts starts,
    sent_through: Mapped[int] = mapped_column(default=0)  # and the last account id which that round has done.

    def is_for(self, service: str | None) -> bool:
        """None asks for the notices of every service."""
        return service is None or self.service in ("", service)
