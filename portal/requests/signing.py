"""From a draft to a signed request, with the other party's consent where the rule needs it."""

from collections.abc import Mapping
from datetime import timedelta

from sqlalchemy import select

from portal.accounts import audit
from portal.core.errors import InvalidAnswer, PortalError
from portal.core.parsing import clean_text
from portal.district.instance import District
from portal.identity.secrets import digest
from portal.requests import deciding
from portal.requests.catalog import refusal_of
from portal.requests.events import OFFICE, record_event
from portal.requests.extensions import place_hold
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question
from portal.requests.tables import Request, Signature, Upload
from portal.servicing.account_rules import apply_account_rules

Files = Mapping[str, tuple[str, bytes]]
_DRAFTS_LAST = timedelta(days=30)


def save_draft(kind: RequestHandler, answers: Mapping[str, str], files: Files) -> None:
    """Right or wrong, so that a photo sent over a weak signal need not be sent again."""
    request = kind.request
    request.answers = dict(answers)
    for question in kind.questions():
        if question.name in files:
            request.uploads = [each for each in request.uploads if each.question != question.name]
            attach(request, question, files[question.name])
    kind.step.db.add(request)
    kind.step.db.flush()


def attach(request: Request, question: Question, file: tuple[str, bytes]) -> None:
    about = {"question": question.name, "label": question.label, "is_private": question.is_private}
    request.uploads.append(Upload(media_type=file[0], content=file[1], **about))


def preview(kind: RequestHandler) -> list[str]:
    """Raises unless the draft could be signed as it is."""
    if refusal := refusal_of(kind):
        raise PortalError(str(refusal))
    deciding.check_answers(kind, kind.questions())
    return kind.effect()


def terms_of(kind: RequestHandler) -> str:
    """Everything that a signature stands under. The other party signs the same words."""
    if kind.request.signatures:
        return kind.request.signatures[0].terms
    place = (
        f", {kind.account.premises.address} (account {kind.account.number})" if kind.request.account else ""
    )
    return "\n".join([f"{kind.title}{place}", *preview(kind), kind.promise()])


def sign(kind: RequestHandler, typed_name: str, shown: str) -> None:
    """`shown` is the digest of the terms that were on the screen. Signing twice signs once."""
    step, request = kind.step, kind.request
    if request.status != "draft":
        return
    if digest(terms := terms_of(kind)) != shown:
        raise PortalError("Something has changed since you opened this page. Please read it again.")
    request.effect = "\n".join(kind.effect())
    request.submitted_at = step.now
    request.deadline = kind.deadline()
    deciding.keep_answers(kind, kind.questions())
    if request.waiver:
        audit.record(step, request.account_id, f"Request {request.id}: waived a condition: {request.waiver}")
    if kind.needs_signature:
        _add_signature(kind, kind.role, typed_name, terms, is_by_staff=request.is_by_staff)
    other = kind.cosigner()
    request.status = "consent" if other else "waiting"
    if other:
        request.cosigner, request.cosigner_email = other.occupancy, other.email
        kind.note(cosigner_role=other.role)
    if kind.holds_until:
        place_hold(kind, kind.holds_until)
        apply_account_rules(step, [kind.account])
    kind.note(about_day=kind.about_day())
    kind.on_signing()
    who = f"{OFFICE}, for {request.name}".removesuffix(", for ") if request.is_by_staff else request.name
    if other:
        record_event(
            kind, who, "Signed it.", f"we have it. It needs the {other.role}'s signature.", to="asker"
        )
        news = f"{request.name} has signed, and it needs your signature."
        record_event(
            kind, OFFICE, f"Asked the {other.role} to sign.", news, request.effect.splitlines(), to="cosigner"
        )
    else:
        _hand_to_staff(kind, who, "Signed and sent it." if kind.needs_signature else "Sent it.")


def cosign(kind: RequestHandler, typed_name: str, answers: Mapping[str, str], *, is_by_staff: bool) -> None:
    request = kind.request
    if request.status != "consent":
        return
    request.answers = request.answers | dict(answers)
    deciding.check_answers(kind, questions := kind.cosigner_questions())
    deciding.keep_answers(kind, questions)
    given = [f"{each.label} {each.show(kind.text(each.name))}" for each in questions if each.sort == "choice"]
    role = request.notes["cosigner_role"]
    _add_signature(kind, role, typed_name, "\n".join([terms_of(kind), *given]), is_by_staff=is_by_staff)
    request.status = "waiting"
    _hand_to_staff(kind, OFFICE if is_by_staff else clean_text(typed_name), f"Signed as the {role}.")


def sweep_drafts(district: District) -> None:
    with district.write() as step:
        old = select(Request).where(Request.status == "draft", Request.created_at < step.now - _DRAFTS_LAST)
        for request in step.db.scalars(old.with_for_update(skip_locked=True)).all():
            step.db.delete(request)


def _add_signature(
    kind: RequestHandler, role: str, typed_name: str, terms: str, *, is_by_staff: bool
) -> None:
    if sum(map(str.isalpha, name := clean_text(typed_name))) < 2:
        raise InvalidAnswer("Type the full name to sign.", "signature")
    step = kind.step
    if is_by_staff:
        audit.record(step, kind.request.account_id, f"Request {kind.request.id}: took the {role}'s signature")
    kind.request.signatures.append(
        Signature(
            role=role, typed_name=name, terms=terms, at=step.now, author=step.author, is_by_staff=is_by_staff
        )
    )


def _hand_to_staff(kind: RequestHandler, who: str, text: str) -> None:
    approves_itself = "staff" in kind.asked_by or getattr(kind.rules, "approves_itself", False)
    if approves_itself and not refusal_of(kind):
        record_event(kind, who, text, "entered.", to="nobody")
        deciding.approve(kind, {})
    else:
        held = " There will be no shut-off while it waits." if kind.request.hold_id else ""
        record_event(kind, who, text, f"the office has it, and will let you know.{held}")
