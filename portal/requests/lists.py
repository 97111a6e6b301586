"""Which requests a person may see, and the office's queue."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from sqlalchemy import ColumnElement, func, select

from portal.accounts.tables import Occupancy
from portal.core.errors import NotFound
from portal.district.instance import Step
from portal.identity.scope import holdings
from portal.identity.tables import Login
from portal.requests.tables import OPEN, Request

_SIGNED = Request.status != "draft"


def part_in(step: Step, login: Login, request: Request) -> str:
    """asker, cosigner or onlooker. An owner may look at what a tenant asked, and both at what staff did."""
    held = {each.id: each for each in holdings(step, login.id)}
    here = next((each for each in held.values() if each.account_id == request.account_id), None)
    is_applicant = bool(request.email) and (request.email == login.email or request.drafted_by == login.id)
    if request.occupancy_id in held or is_applicant:
        if request.status != "draft" or request.drafted_by == login.id:
            return "asker"
    elif request.cosigner_id in held or (
        request.cosigner_email == login.email
        and (here or request.status != "approved" or _is_still_to_move_in(step, request))
    ):
        return "cosigner"
    elif (
        here
        and request.submitted_at
        and here.sees_period_from(date.fromisoformat(request.notes["about_day"]))
    ):
        is_staffs = request.occupancy is None and "applicant" not in request.notes
        if is_staffs or (here.role == "owner" and request.occupancy and request.occupancy.role == "tenant"):
            return "onlooker"
    raise NotFound("There is no such request.")


def requests_of(step: Step, login: Login, viewer: Occupancy | None = None) -> list[tuple[Request, str]]:
    """On one account, or else those that reach this person by their email address. Newest first."""
    by_email = (Request.email == login.email) | (Request.cosigner_email == login.email)
    query = select(Request).where(_SIGNED, Request.account_id == viewer.account_id if viewer else by_email)
    found = []
    for request in step.db.scalars(query.order_by(Request.id.desc()).limit(50)):
        with suppress(NotFound):
            found.append((request, part_in(step, login, request)))
    return found


def queue(step: Step) -> Sequence[Request]:
    """Those that wait for staff come first, the most urgent at the top."""
    order = Request.status != "waiting", Request.deadline.is_(None), Request.deadline, Request.id
    return step.db.scalars(select(Request).where(Request.status.in_(OPEN)).order_by(*order)).all()


def count_waiting(step: Step) -> int:
    return step.db.scalar(select(func.count(Request.id)).filter_by(status="waiting")) or 0


def latest(step: Step, *conditions: ColumnElement[bool]) -> Sequence[Request]:
    return step.db.scalars(
        select(Request).where(_SIGNED, *conditions).order_by(Request.id.desc()).limit(25)
    ).all()


def _is_still_to_move_in(step: Step, request: Request) -> bool:
    people = request.account.occupancies if request.account else []
    return any(
        o.person.email == request.cosigner_email and (o.starts_on or step.today) > step.today for o in people
    )
