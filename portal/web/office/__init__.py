"""The staff's pages."""

from importlib import import_module

from flask import Blueprint

_PARTS = """
    accounts bills counter cutoffs drawer imports letters messages meters month orders payments
    people policy reads reconciliation records reports requests setup staff tasks today
"""

pages = Blueprint("office", __name__, url_prefix="/office")
for _part in _PARTS.split():
    pages.register_blueprint(import_module(f"{__name__}.{_part}").pages)
