"""Refusals that a caller of this package tells apart. The payment service's own are in online/gateway.py."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from portal.core.errors import PortalError

if TYPE_CHECKING:
    from portal.payments.confirmations import StaffWarning


class NeedsConfirmation(PortalError):
    """The payment or void looks like a slip. It goes through once staff have accepted each warning."""

    def __init__(self, warnings: Sequence["StaffWarning"]) -> None:
        super().__init__(" ".join(warning.text for warning in warnings))
        self.warnings = warnings

    @property
    def tokens(self) -> list[str]:
        """What to pass back as `accepted`, to confirm them all."""
        return [warning.token for warning in self.warnings]


class MethodBarred(PortalError):
    """A limit on the account refuses this way of paying."""


class CheckAgain(PortalError):
    """Something changed while the check page was open."""
