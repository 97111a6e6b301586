"""Utility Portal. The supported Python API is the names in `__all__`; see docs/python-api.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from portal.app import create_app
    from portal.core.errors import PortalError
    from portal.policy.loader import load_policy
    from portal.rating.bill import rate_bill, rate_totals

__all__ = ["PortalError", "create_app", "load_policy", "rate_bill", "rate_totals"]

# Imported on first use, so that rating a bill does not load Flask or the database.
_HOMES = {
    "PortalError": "portal.core.errors",
    "create_app": "portal.app",
    "load_policy": "portal.policy.loader",
    "rate_bill": "portal.rating.bill",
    "rate_totals": "portal.rating.bill",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'portal' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
