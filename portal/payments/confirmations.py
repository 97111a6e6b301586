"""Warnings that staff must confirm before money moves."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

from portal.identity.secrets import digest
from portal.payments.enums import StaffWarningKind
from portal.payments.errors import NeedsConfirmation


@dataclass(frozen=True)
class StaffWarning:
    kind: StaffWarningKind
    facts: tuple[int | str | date, ...]  # Every figure that the text shows.
    text: str

    @property
    def token(self) -> str:
        """What a form sends back to confirm it. It changes with any fact, so staff are asked again."""
        return digest(repr([str(part) for part in (self.kind, *self.facts)]))[:16]

    def on_batch_line(self, line: int) -> "StaffWarning":
        return StaffWarning(self.kind, (*self.facts, line), f"Line {line}: {self.text}")


def require_confirmation(warnings: Sequence[StaffWarning], accepted: Collection[str]) -> None:
    """Raise `NeedsConfirmation` with all of the warnings, unless the token of each one is accepted."""
    if any(warning.token not in accepted for warning in warnings):
        raise NeedsConfirmation(warnings)
