"""The states of an instance's own records."""

from enum import StrEnum


class ChangeStatus(StrEnum):
    WAITING = "waiting"
    APPLIED = "applied"
    CANCELED = "cancelled"  # Spelled as released.
    FAILED = "failed"


class DemoStage(StrEnum):
    BUILDING = "building"
    READY = "ready"


class SmtpSecurity(StrEnum):
    STARTTLS = "starttls"
    TLS = "tls"
    NONE = "none"
