"""The two pages on which a request is made, by a member or by staff for them: its form, and its signing."""

from flask import Response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account, Occupancy
from portal.core.errors import NotFound, PortalError
from portal.identity import throttle
from portal.identity.secrets import digest
from portal.identity.sessions import lock_login
from portal.requests import signing
from portal.requests.catalog import handler_of, refusal_of, start_request
from portal.requests.deciding import kept_answers, lock_request
from portal.requests.questions import Question
from portal.requests.tables import Request, Upload
from portal.web.access import current_login, role
from portal.web.context import district, step, writing
from portal.web.fields import refusals
from portal.web.question_forms import form_for

SIGNATURE = Question("signature", "Type your full name to sign", noun="your full name")
SIGNED_FOR = Question(
    "signature",
    "Name of the person who agreed",
    noun="their name",
    hint="Read them the terms first, or have their signature on paper.",
)
WAIVER = Question("waiver", "Reason for waiving the condition", hint="Only a manager can.", is_optional=True)


def fill_in(
    key: str, account: Account | None, asker: Occupancy | None, /, **page: object
) -> ResponseReturnValue:
    kind = start_request(step(), key, current_login(), account, asker)
    refusal = refusal_of(kind)
    may_waive = role() == "manager" and bool(kind.request.waiver or (refusal and refusal.may_be_waived))
    if refusal and not may_waive:
        return render_template("requests/form.html", kind=kind, refusal=refusal, **page)
    questions = [*kind.questions(), *([WAIVER] if may_waive else [])]
    attached = [each.question for each in kind.request.uploads]
    form = form_for(questions, kind.request.answers, attached)
    if request.method == "POST":
        if role() == "member" and any(each.filename for each in request.files.values()):
            throttle.count_try(
                district(), throttle.for_uploads(current_login().id)
            )  # Anyone can become an applicant.
        is_valid = form.validate()
        with writing(current_login().email) as change:
            lock_login(change, current_login().id)  # So that two taps make one draft.
            locked = lock_account(change, account.id) if account else None
            draft = start_request(
                change,
                key,
                current_login(),
                locked,
                change.db.get_one(Occupancy, asker.id) if asker else None,
            )
            signing.save_draft(draft, form.answers(), form.files())
            if may_waive:
                draft.waive(draft.text("waiver"))
        if is_valid:
            with refusals(form):
                signing.preview(
                    handler_of(step(), step().db.get_one(Request, draft.request.id, populate_existing=True))
                )
                return redirect(url_for(".sign", request_id=draft.request.id))
    return render_template("requests/form.html", kind=kind, refusal=refusal, form=form, **page)


def check_and_sign(draft: Request, form_page: str, **page: object) -> ResponseReturnValue:
    if draft.status != "draft":
        return redirect(url_for(".show", request_id=draft.id))
    if draft.drafted_by != current_login().id:
        raise NotFound("There is no such request.")
    kind = handler_of(step(), draft)
    form = form_for([SIGNED_FOR if draft.is_by_staff else SIGNATURE] if kind.needs_signature else [])
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                signing.sign(
                    lock_request(change, draft.id),
                    request.form.get("signature", ""),
                    request.form.get("shown", ""),
                )
            return redirect(url_for(".show", request_id=draft.id))
    try:
        effect, shown = signing.preview(kind), digest(signing.terms_of(kind))
    except PortalError:
        return redirect(form_page)
    given = [
        (q.label, q.show(kind.text(q.name)))
        for q in kind.questions()
        if q.sort != "file" and kind.text(q.name)
    ]
    return render_template(
        "requests/sign.html",
        kind=kind,
        form=form,
        effect=effect,
        shown=shown,
        given=given,
        form_page=form_page,
        **page,
    )


def request_facts(shown: Request, *, with_private: bool) -> dict[str, object]:
    kind = handler_of(step(), shown)
    return {
        "kind": kind,
        "asked": shown,
        "given": kept_answers(shown, with_private=with_private),
        "uploads": [each for each in shown.uploads if with_private or not each.is_private],
        "progress": kind.progress() if shown.status == "approved" else [],
    }


def send_upload(owner: Request, upload_id: int, *, with_private: bool) -> Response:
    upload = step().db.get(Upload, upload_id)
    if upload is None or upload.request_id != owner.id or (upload.is_private and not with_private):
        raise NotFound("There is no such file.")
    # A PDF can hold scripts, so it is saved and never shown inside our site.
    how = (
        "attachment; filename={}.pdf" if upload.media_type == "application/pdf" else "inline; filename={}.jpg"
    )
    return Response(
        upload.content,
        mimetype=upload.media_type,
        headers={"Content-Disposition": how.format(f"request-{owner.id}-{upload.id}")},
    )
