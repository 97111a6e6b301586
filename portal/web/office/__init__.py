"""The staff's pages."""

from flask import Blueprint

from portal.web.office import (
    accounts,
    counter,
    cutoffs,
    messages,
    meters,
    orders,
    payments,
    people,
    reconciliation,
    requests,
    staff,
    today,
)

pages = Blueprint("office", __name__, url_prefix="/office")
for _part in (
    accounts,
    counter,
    cutoffs,
    messages,
    meters,
    orders,
    payments,
    people,
    reconciliation,
    requests,
    staff,
    today,
):
    pages.register_blueprint(_part.pages)
