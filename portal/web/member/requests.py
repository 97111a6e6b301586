"""A member's requests: what they can ask for, and how each stands."""

from flask import Blueprint, Response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.tables import Occupancy
from portal.core.errors import NotFound
from portal.identity.scope import occupancies_of
from portal.requests import deciding, signing
from portal.requests.catalog import available_requests, handler_of
from portal.requests.lists import part_in, requests_of
from portal.requests.questions import Question
from portal.requests.tables import Request
from portal.web import request_forms
from portal.web.access import MEMBERS, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import refusals
from portal.web.guards import takes_files
from portal.web.member.accounts import my_occupancy_or_404
from portal.web.question_forms import form_for

pages = Blueprint("requests", __name__)
_REPLY = Question("reply", "Your answer", "long")
_FILE = Question("attachment", "A photo or PDF", "file", is_optional=True, is_private=True)


@pages.get("/accounts/<int:account_id>/requests")
@allow(MEMBERS)
def listing(account_id: int) -> str:
    viewer = my_occupancy_or_404(account_id)
    offers = available_requests(step(), current_login(), viewer.account, viewer)
    return render_template(
        "member/requests.html",
        viewer=viewer,
        offers=offers,
        mine=requests_of(step(), current_login(), viewer),
    )


@pages.route("/accounts/<int:account_id>/requests/new/<key>", methods=["GET", "POST"])
@allow(MEMBERS)
@takes_files
def new(account_id: int, key: str) -> ResponseReturnValue:
    viewer = my_occupancy_or_404(account_id)
    return request_forms.fill_in(key, viewer.account, viewer, viewer=viewer)


@pages.route("/apply/<key>", methods=["GET", "POST"])
@allow(MEMBERS)
@takes_files
def apply(key: str) -> ResponseReturnValue:
    return request_forms.fill_in(key, None, None, viewer=None)


@pages.route("/requests/<int:request_id>/sign", methods=["GET", "POST"])
@allow(MEMBERS)
def sign(request_id: int) -> ResponseReturnValue:
    draft, _ = _my_request(request_id)
    back = (
        url_for(".new", account_id=draft.account_id, key=draft.kind)
        if draft.occupancy
        else url_for(".apply", key=draft.kind)
    )
    return request_forms.check_and_sign(draft, back, viewer=_viewer(draft))


@pages.route("/requests/<int:request_id>", methods=["GET", "POST"])
@allow(MEMBERS)
@takes_files
def show(request_id: int) -> ResponseReturnValue:
    shown, part = _my_request(request_id)
    if shown.status == "draft":
        return redirect(url_for(".sign", request_id=request_id))
    their_questions = handler_of(step(), shown).cosigner_questions() if part == "cosigner" else []
    form = form_for([*their_questions, request_forms.SIGNATURE] if part == "cosigner" else [_REPLY, _FILE])
    action = (part, request.form.get("action"))
    if request.method == "POST" and (action[1] in ("withdraw", "refuse") or form.validate()):
        with refusals(form):
            with writing(current_login().email) as change:
                kind, answers = deciding.lock_request(change, request_id), form.answers()
                if action == ("asker", "withdraw"):
                    deciding.withdraw(kind, shown.name)
                elif action == ("cosigner", "refuse"):
                    deciding.refuse_consent(kind, f"The {shown.notes['cosigner_role']}")
                elif action == ("cosigner", "sign"):
                    signing.cosign(kind, answers.pop("signature"), answers, is_by_staff=False)
                elif action != ("asker", "answer"):
                    raise NotFound("That is not yours to do.")
                elif deciding.answer(kind, shown.name, answers["reply"]) and (
                    file := form.files().get("attachment")
                ):
                    signing.attach(kind.request, _FILE, file)
            return redirect(url_for(".show", request_id=request_id))
    facts = request_forms.request_facts(shown, with_private=part == "asker")
    return render_template("member/request.html", viewer=_viewer(shown), part=part, form=form, **facts)


@pages.get("/requests/<int:request_id>/files/<int:upload_id>")
@allow(MEMBERS)
def file(request_id: int, upload_id: int) -> Response:
    shown, part = _my_request(request_id)
    return request_forms.send_upload(shown, upload_id, with_private=part == "asker")


def _my_request(request_id: int) -> tuple[Request, str]:
    found = deciding.get_request(step(), request_id)
    return found, part_in(step(), current_login(), found)


def _viewer(shown: Request) -> Occupancy | None:
    return next(
        (each for each in occupancies_of(step(), current_login().id) if each.account_id == shown.account_id),
        None,
    )
