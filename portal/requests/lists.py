"""Which requests a person may see, and the office's queue."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from sqlalchemy import ColumnElement, func, select

from portal.accounts.tables import Occupancy
from portal.core.errors import NotFound
from portal.district.instance import Step
from portal.identity.scope import occupancies_of
from portal.identity.tables import Login
from portal.requests.tables import OPEN, Request

_SIGNED = Request.status != "draft"


def part_in(step: Step, login: Login, request: Request) -> str:
    """asker, cosigner or onlooker. An owner may look at what a tenant asked, and both at what staff did."""
    return _part_in(step, login, request, occupancies_of(step, login.id))


def _part_in(step: Step, login: Login, request: Request, occupancies: Sequence[Occupancy]) -> str:
    held = {each.id: each for each in occupancies}
    here = next((each for each in held.values() if each.account_id == request.account_id), None)
    is_applicant = bool(request.email) and (request.email == login.email or request.drafted_by == login.id)
    is_asker = request.occupancy_id in held or is_applicant
    if is_asker and (request.status != "draft" or request.drafted_by == login.id):
        return "asker"
    if request.cosigner_id in held or _is_invited(step, login, request, here):
        return "cosigner"
    if here and request.submitted_at and _may_look_on(here, request):
        return "onlooker"
    raise NotFound("There is no such request.")


def requests_of(step: Step, login: Login, viewer: Occupancy | None = None) -> list[tuple[Request, str]]:
    """On one account, or else those that reach this person by their email address. Newest first."""
    if step.has_none(Request, viewer.account_id if viewer else login.email):
        return []
    by_email = (Request.email == login.email) | (Request.cosigner_email == login.email)
    query = select(Request).where(_SIGNED, Request.account_id == viewer.account_id if viewer else by_email)
    requests = step.db.scalars(query.order_by(Request.id.desc()).limit(50)).all()
    found, held = [], occupancies_of(step, login.id) if requests else []
    for request in requests:
        with suppress(NotFound):
            found.append((request, _part_in(step, login, request, held)))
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


def _is_invited(step: Step, login: Login, request: Request, here: Occupancy | None) -> bool:
    """An invited tenant sees the request until their tenancy has come and gone."""
    if request.cosigner_email != login.email:
        return False
    people = request.account.occupancies if request.account else []
    is_to_come = any(
        o.person.email == login.email and (o.starts_on or step.today) > step.today for o in people
    )
    return bool(here) or is_to_come or request.status != "approved"


def _may_look_on(here: Occupancy, request: Request) -> bool:
    if not here.sees_period_from(date.fromisoformat(request.notes["about_day"])):
        return False
    if request.occupancy is None:
        return "applicant" not in request.notes
    return (here.role, request.occupancy.role) == ("owner", "tenant")
