"""Finds the kinds, and says which of them a person can ask for."""

import pkgutil
from functools import cache
from importlib import import_module

from sqlalchemy import select

from portal.accounts.tables import Account, Occupancy
from portal.core.errors import NotFound
from portal.district.instance import Step
from portal.identity.tables import Login
from portal.policy.model import Policy
from portal.policy.requests import Requests
from portal.requests import kinds
from portal.requests.handler import Refusal, RequestHandler
from portal.requests.tables import OPEN, Request

_REMEMBERED = ("name", "phone", "mailing_address", "address", "where", "class")


@cache
def all_handlers() -> dict[str, type[RequestHandler]]:
    """In the order of the policy's sections."""
    found = {}
    for module in pkgutil.iter_modules(kinds.__path__):
        if module.name == "enums":
            continue
        name = f"{kinds.__name__}.{module.name}"
        [kind] = [
            each
            for each in vars(import_module(name)).values()
            if isinstance(each, type) and each.__module__ == name
        ]
        kind.key, found[module.name] = module.name, kind  # type: ignore[attr-defined]
    sections = list(Requests.model_fields)
    return dict(sorted(found.items(), key=lambda item: sections.index(item[1].setting or item[0])))  # type: ignore[attr-defined]


def handlers_for(policy: Policy, role: str) -> list[type[RequestHandler]]:
    return [
        kind
        for kind in all_handlers().values()
        if role in kind.asked_by and getattr(policy.requests, kind.setting or kind.key)
    ]


def handler_of(step: Step, request: Request) -> RequestHandler:
    return all_handlers()[request.kind](step, request)


def start_request(
    step: Step, key: str, drafter: Login, account: Account | None, asker: Occupancy | None
) -> RequestHandler:
    """This person's draft of the kind, or a new request that is not saved."""
    role = asker.role if asker else "staff" if account else "applicant"
    if all_handlers().get(key) not in handlers_for(step.policy, role):
        raise NotFound("The district does not offer that here.")
    whose = {
        "account_id": account and account.id,
        "occupancy_id": asker and asker.id,
        "drafted_by": drafter.id,
    }
    draft = (
        None
        if step.has_none(Request, whose["account_id"])
        else step.db.scalar(select(Request).filter_by(kind=key, status="draft", **whose).order_by(Request.id))
    )
    blank = {"status": "draft", "answers": {}, "notes": {}, "waiver": "", "created_at": step.now}
    is_by_staff = bool(drafter.staff_role)
    email = "" if is_by_staff or account else drafter.email
    if email and not draft:  # An applicant need not type again what they gave for their quote.
        last = step.db.scalar(select(Request).filter_by(email=email).order_by(Request.id.desc()))
        blank["answers"] = {
            name: text for name, text in (last.answers if last else {}).items() if name in _REMEMBERED
        }
    draft = draft or Request(
        kind=key, account=account, occupancy=asker, is_by_staff=is_by_staff, email=email, **whose, **blank
    )
    return handler_of(step, draft)


def available_requests(
    step: Step, drafter: Login, account: Account | None, asker: Occupancy | None
) -> list[tuple[RequestHandler, Refusal | None]]:
    role = asker.role if asker else "staff" if account else "applicant"
    begun = [
        start_request(step, kind.key, drafter, account, asker) for kind in handlers_for(step.policy, role)
    ]
    return [(kind, refusal_of(kind)) for kind in begun if kind.applies() and _fits_account(kind)]


def refusal_of(kind: RequestHandler) -> Refusal | None:
    request = kind.request
    if kind.rules is None:
        return Refusal("The district no longer offers this.")
    if not (_fits_account(kind) and kind.applies()):
        return Refusal("This does not apply to the account as it now stands.")
    if request.occupancy and not request.occupancy.covers(kind.step.today):
        return Refusal("The person who asked is no longer on the account.")
    if request.status == "draft" and request.account and kind.one_at_a_time and kind.others(kind.key, *OPEN):
        return Refusal("One is already waiting for this account.")
    return kind.refusal()


def _fits_account(kind: RequestHandler) -> bool:
    return "applicant" in kind.asked_by or kind.account.status in kind.statuses
