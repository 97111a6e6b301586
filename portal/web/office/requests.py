"""The queue of requests, deciding one, and entering one for someone who phones."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.lookup import get_account
from portal.core.errors import NotFound
from portal.ledger.balances import balances
from portal.requests import deciding, lists, signing
from portal.requests.catalog import available_requests, handler_of, handlers_for, refusal_of
from portal.requests.events import OFFICE as THE_OFFICE
from portal.requests.follow_up import follow_up_requests
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question
from portal.requests.tables import OPEN, Request
from portal.web import request_forms
from portal.web.access import CLERKS, OFFICE, allow, current_login, role
from portal.web.context import district, step, writing
from portal.web.fields import refusals
from portal.web.guards import takes_files
from portal.web.question_forms import QuestionForm, form_for

pages = Blueprint("requests", __name__)


@pages.get("/requests")
@allow(OFFICE)
def queue() -> str:
    waiting = [handler_of(step(), each) for each in lists.queue(step())]
    return render_template(
        "office/requests.html",
        waiting=[(kind, refusal_of(kind)) for kind in waiting],
        owed=balances(step(), [kind.account.id for kind in waiting if kind.request.account]),
        decided=lists.latest(step(), Request.status.not_in(OPEN)),
        applications=handlers_for(step().policy, "applicant"),
    )


@pages.get("/requests/<int:request_id>")
@allow(OFFICE)
def show(request_id: int) -> str:
    shown = _signed(request_id)
    return _page(shown, _forms(handler_of(step(), shown)))


@pages.post("/requests/<int:request_id>")
@allow(CLERKS)
def decide(request_id: int) -> ResponseReturnValue:
    shown, action = _signed(request_id), request.form.get("action", "")
    forms = _forms(handler_of(step(), shown))
    if action not in forms:
        raise NotFound("There is no such action.")
    if (form := forms[action]).validate():
        with refusals(form):
            with writing(current_login().email) as change:
                _act(deciding.lock_request(change, request_id), action, form.answers())
            follow_up_requests(district())
            flash(f"{handler_of(step(), shown).title} for {shown.name}: {_DONE[action]}.")
            return redirect(
                url_for(".queue")
                if action in ("approve", "decline")
                else url_for(".show", request_id=request_id)
            )
        step().db.expire_all()
    return _page(shown, forms, form=form)


@pages.get("/accounts/<int:account_id>/requests/new")
@allow(CLERKS)
def choose(account_id: int) -> str:
    account = get_account(step(), account_id)
    offers = [
        (each, available_requests(step(), current_login(), account, each))
        for each in [*account.occupants(step().today), None]
    ]
    return render_template("office/choose_request.html", account=account, offers=offers)


@pages.route("/accounts/<int:account_id>/requests/new/<key>", methods=["GET", "POST"])
@allow(CLERKS)
@takes_files
def new(account_id: int, key: str) -> ResponseReturnValue:
    account = get_account(step(), account_id)
    asker = next(
        (each for each in account.occupants(step().today) if each.id == request.args.get("for", type=int)),
        None,
    )
    return request_forms.fill_in(key, account, asker, account=account)


@pages.route("/apply/<key>", methods=["GET", "POST"])
@allow(CLERKS)
@takes_files
def apply(key: str) -> ResponseReturnValue:
    return request_forms.fill_in(key, None, None, account=None)


@pages.route("/requests/<int:request_id>/sign", methods=["GET", "POST"])
@allow(CLERKS)
def sign(request_id: int) -> ResponseReturnValue:
    draft = deciding.get_request(step(), request_id)
    back = url_for(".apply", key=draft.kind)
    if draft.account:
        back = (
            url_for(".new", account_id=draft.account_id, key=draft.kind) + f"?for={draft.occupancy_id or ''}"
        )
    return request_forms.check_and_sign(draft, back, account=draft.account)


@pages.get("/requests/<int:request_id>/files/<int:upload_id>")
@allow(OFFICE)
def file(request_id: int, upload_id: int) -> Response:
    return request_forms.send_upload(_signed(request_id), upload_id, with_private=role() in CLERKS)


_DONE = {
    "approve": "approved",
    "decline": "declined",
    "ask": "the question is sent",
    "answer": "their answer is noted",
    "consent": "the signature is noted",
    "withdraw": "withdrawn",
}


def _signed(request_id: int) -> Request:
    found = deciding.get_request(step(), request_id)
    if found.status == "draft":
        raise NotFound("There is no such request.")
    return found


def _forms(kind: RequestHandler) -> dict[str, QuestionForm]:
    refusal = refusal_of(kind) if kind.request.status in OPEN else None
    can_be_waived = (refusal and refusal.may_be_waived) or kind.staff_may_waive
    waiver = [request_forms.WAIVER] if role() == "manager" and can_be_waived else []
    return {
        "approve": form_for([*(kind.staff_questions() if kind.rules else []), *waiver]),
        "decline": form_for([Question("reason", "Reason", "long", "The member reads this.")]),
        "ask": form_for([Question("question", "Your question", "long")]),
        "answer": form_for([Question("reply", "What they answered", "long")]),
        "consent": form_for([*kind.cosigner_questions(), request_forms.SIGNED_FOR]),
        "withdraw": form_for([]),
    }


def _act(kind: RequestHandler, action: str, answers: dict[str, str]) -> None:
    if action == "approve":
        deciding.approve(kind, answers, answers.pop("waiver", "").strip())
    elif action == "decline":
        deciding.decline(kind, answers["reason"])
    elif action == "ask":
        deciding.ask_question(kind, answers["question"])
    elif action == "answer":
        deciding.answer(kind, THE_OFFICE, answers["reply"])
    elif action == "consent":
        signing.cosign(kind, answers.pop("signature"), answers, is_by_staff=True)
    else:
        deciding.withdraw(kind, THE_OFFICE)


def _page(shown: Request, forms: dict[str, QuestionForm], **more: object) -> str:
    return render_template(
        "office/request.html",
        account=shown.account,
        forms=forms,
        refusal=refusal_of(handler_of(step(), shown)) if shown.status in OPEN else None,
        owed=balances(step(), [shown.account_id or 0]),
        **request_forms.request_facts(shown, with_private=role() in CLERKS),
        **more,
    )
