"""Hands one email to the district's mail server."""

import hashlib
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import format_datetime, parseaddr

from portal.core.clock import real_now
from portal.district.enums import SmtpSecurity
from portal.district.settings import Settings
from portal.language.phrases import phrase
from portal.messaging.errors import NotSent, SenderDown
from portal.messaging.tables import Message
from portal.policy.model import DistrictDetails

_TIMEOUT_SECONDS = 20


def send_email(settings: Settings, district: DistrictDetails, message: Message) -> None:
    if (message.link or message.pay_link) and not settings.portal_public_url:
        raise SenderDown("portal_public_url is not set, so the link cannot be written")
    email = _compose(settings, district, message)
    try:
        with mail_server(settings) as server:
            server.send_message(email)
    except smtplib.SMTPRecipientsRefused as error:
        code, reply = next(iter(error.recipients.values()))
        raise NotSent(f"{code} {reply.decode(errors='replace')}", is_final=code >= 500) from None
    except smtplib.SMTPDataError as error:
        raise NotSent(str(error), is_final=error.smtp_code >= 500) from None
    except OSError as error:
        raise SenderDown(f"The mail server could not be used: {error}") from None


@contextmanager
def mail_server(settings: Settings) -> Iterator[smtplib.SMTP]:
    """Connect to the mail server, and sign in."""
    with _connect(settings) as server:
        if settings.smtp_security == SmtpSecurity.STARTTLS:
            server.starttls(context=ssl.create_default_context())
        if settings.smtp_username:
            server.login(settings.smtp_username, settings.smtp_password)
        yield server


def _connect(settings: Settings) -> smtplib.SMTP:
    address = (settings.smtp_host, settings.smtp_port)
    if settings.smtp_security == SmtpSecurity.TLS:
        return smtplib.SMTP_SSL(*address, timeout=_TIMEOUT_SECONDS, context=ssl.create_default_context())
    return smtplib.SMTP(*address, timeout=_TIMEOUT_SECONDS)


def _compose(settings: Settings, district: DistrictDetails, message: Message) -> EmailMessage:
    user, _, domain = parseaddr(settings.smtp_from)[1].rpartition("@")
    email = EmailMessage()
    email["From"] = Address(district.name, user, domain)
    email["To"] = message.recipient
    email["Subject"] = " ".join(f"{message.subject} - {district.name}".split())
    email["Date"] = format_datetime(real_now())
    # The same on every try, so that mail programs drop the copy if a reply was lost and we sent twice.
    digest = hashlib.sha256(f"{message.key} {message.created_at}".encode()).hexdigest()[:32]
    email["Message-ID"] = f"<{digest}@{domain}>"
    email["Auto-Submitted"] = "auto-generated"
    email.set_content(_text(settings.portal_public_url, district, message), cte="quoted-printable")
    return email


def _text(site: str, district: DistrictDetails, message: Message) -> str:
    paragraphs = [message.body]
    if message.link:
        paragraphs.append(site + message.link)
    if message.pay_link:
        how_to_pay = phrase("To pay without signing in:").in_language(message.language)
        paragraphs.append(f"{how_to_pay}\n{site}{message.pay_link}")
    paragraphs.append(f"{district.name}\n{district.phone}".strip())
    return "\n\n".join(paragraphs)
