"""From a draft to a signed request, with the cosigner's consent where the rule needs it."""

from collections.abc import Mapping
from datetime import timedelta

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.core.errors import InvalidAnswer, PortalError
from portal.core.parsing import clean_text
from portal.district.instance import District
from portal.identity.secrets import digest
from portal.language.phrases import Phrase, phrase, phrase_for, sentences, verbatim
from portal.policy.forms import AskedOf
from portal.policy.requests import Approvable
from portal.requests.answers import check_answers, keep_answers
from portal.requests.catalog import refusal_of
from portal.requests.deciding import approve, audit_waiver
from portal.requests.enums import Actor, EventType, QuestionType, Requester, RequestStatus
from portal.requests.events import record_event
from portal.requests.handler import RequestHandler
from portal.requests.holds import describe_hold, end_hold, place_hold
from portal.requests.notifications import News
from portal.requests.questions import Question
from portal.requests.tables import Request, Signature, Upload
from portal.requests.uploads import UploadedFile
from portal.requests.values import Cosigner
from portal.requests.whole_form import (
    acknowledgments,
    added_answers_in_english,
    askers_questions,
    cosigners_questions,
)
from portal.servicing.account_rules import apply_account_rules

_DRAFTS_LAST = timedelta(days=30)
_FEWEST_LETTERS_IN_A_NAME = 2


def save_draft(
    handler: RequestHandler, answers: Mapping[str, str], files: Mapping[str, UploadedFile]
) -> None:
    """Save the answers, right or wrong, so that a photo sent over a weak signal need not be sent again."""
    request = handler.request
    request.answers = dict(answers)
    for question in askers_questions(handler):
        if question.name in files:
            request.uploads = [upload for upload in request.uploads if upload.question != question.name]
            attach(request, question, files[question.name])
    handler.step.db.add(request)
    handler.step.db.flush()


def attach(request: Request, question: Question, file: UploadedFile) -> None:
    upload = Upload(
        question=question.name,
        label=verbatim(question.label),
        is_private=question.is_private,
        media_type=file.media_type,
        content=file.content,
    )
    request.uploads.append(upload)


def preview(handler: RequestHandler) -> list[Phrase]:
    """Say what the draft would do, or raise `PortalError` if it could not be signed as it is."""
    if refusal := refusal_of(handler):
        raise PortalError(refusal.message)
    check_answers(handler, askers_questions(handler))
    return handler.effect()


def terms_of(handler: RequestHandler) -> str:
    """Write out, in English, everything that a signature stands under. A cosigner signs the same words."""
    request = handler.request
    if request.signatures:
        return request.signatures[0].terms
    heading = str(request.kind.label)
    if account := request.account:
        heading += f", {account.premises.address} (account {account.number})"
    lines = [heading, *preview(handler), *added_answers_in_english(handler, AskedOf.ASKER)]
    return "\n".join(str(line) for line in [*lines, handler.promise(), *acknowledgments(handler)])


def sign(handler: RequestHandler, typed_name: str, shown_digest: str) -> None:
    """Sign and send a locked draft, if its terms are still those on the screen. Signing twice signs once."""
    step = handler.step
    request = handler.request
    if not request.is_draft:
        return
    terms = terms_of(handler)
    if digest(terms) != shown_digest:
        raise PortalError(phrase("Something has changed since you opened this page. Please read it again."))
    request.effect = handler.effect()
    request.promise = sentences(handler.promise(), *acknowledgments(handler))
    request.submitted_at = step.now
    request.deadline = handler.deadline()
    keep_answers(handler, askers_questions(handler))
    if request.waiver:
        audit_waiver(handler)
    if handler.needs_signature:
        _add_signature(handler, handler.role, typed_name, terms, is_by_staff=request.is_by_staff)
    cosigner = handler.cosigner()
    request.status = RequestStatus.CONSENT if cosigner else RequestStatus.WAITING
    if cosigner:
        request.cosigner = cosigner.occupancy
        request.cosigner_email = cosigner.email
        request.cosigner_role = cosigner.role
    _hold_cutoff(handler)
    request.about_day = handler.about_day()
    handler.on_signing()
    actor = Actor.OFFICE if request.is_by_staff else Actor.MEMBER
    if cosigner:
        _ask_cosigner(handler, cosigner, actor)
    else:
        text = phrase("Signed and sent it.") if handler.needs_signature else phrase("Sent it.")
        _hand_to_staff(handler, EventType.SUBMITTED, text, actor, request.name)


def cosign(
    handler: RequestHandler, typed_name: str, answers: Mapping[str, str], *, is_by_staff: bool
) -> None:
    """Add the second signature to a locked request. Signing twice signs once."""
    request = handler.request
    if request.status != RequestStatus.CONSENT:
        return
    assert request.cosigner_role is not None
    request.answers = request.answers | dict(answers)
    questions = cosigners_questions(handler)
    check_answers(handler, questions)
    keep_answers(handler, questions)
    terms = terms_of(handler)
    for question in handler.cosigner_questions():
        if question.type == QuestionType.CHOICE:
            terms += f"\n{question.label} {question.show(handler.text(question.name))}"
    terms = "\n".join([terms, *added_answers_in_english(handler, AskedOf.COSIGNER)])
    role = Requester.of(request.cosigner_role)
    _add_signature(handler, role, typed_name, terms, is_by_staff=is_by_staff)
    request.status = RequestStatus.WAITING
    _hold_cutoff(handler)
    text = phrase("Signed as the %(role)s.", role=role.label)
    if is_by_staff:
        _hand_to_staff(handler, EventType.COSIGNED, text, Actor.OFFICE, "")
    else:
        _hand_to_staff(handler, EventType.COSIGNED, text, Actor.MEMBER, clean_text(typed_name))


def sweep_drafts(district: District) -> None:
    """Delete the drafts that were never signed, with their files."""
    with district.write() as step:
        old = select(Request).where(
            Request.status == RequestStatus.DRAFT, Request.created_at < step.now - _DRAFTS_LAST
        )
        for request in step.db.scalars(old.with_for_update(skip_locked=True)).all():
            step.db.delete(request)


def _hold_cutoff(handler: RequestHandler) -> None:
    """The second signature brings the full hold, in place of the short one that the first did."""
    if handler.holds_until:
        end_hold(handler)
        place_hold(handler, handler.holds_until)
        handler.account.schedule_rules_from(handler.step.now)
        apply_account_rules(handler.step, [handler.account])


def _add_signature(
    handler: RequestHandler, role: Requester, typed_name: str, terms: str, *, is_by_staff: bool
) -> None:
    step = handler.step
    request = handler.request
    name = clean_text(typed_name)
    letters = [character for character in name if character.isalpha()]
    if len(letters) < _FEWEST_LETTERS_IN_A_NAME:
        raise InvalidAnswer(phrase("Type the full name to sign."), "signature")
    if is_by_staff:
        audit.record(step, request.account_id, AuditType.SIGNATURE_TAKEN, request_id=request.id, role=role)
    signature = Signature(
        role=role, typed_name=name, terms=terms, at=step.now, author=step.author, is_by_staff=is_by_staff
    )
    request.signatures.append(signature)


def _ask_cosigner(handler: RequestHandler, cosigner: Cosigner, actor: Actor) -> None:
    request = handler.request
    role = cosigner.role.label
    needs_signature = phrase("we have it. It needs the %(role)s's signature.", role=role)
    receipt = News(sentences(needs_signature, describe_hold(handler)), to_cosigner=False)
    record_event(handler, EventType.SUBMITTED, phrase("Signed it."), receipt, actor=actor, name=request.name)
    invitation = News(
        phrase("%(name)s has signed, and it needs your signature.", name=request.name),
        [*request.effect, describe_hold(handler)] if handler.holds_until else request.effect,
        to_asker=False,
        invites_cosigner=True,
    )
    text = phrase("Asked the %(role)s to sign.", role=role)
    record_event(handler, EventType.COSIGNER_ASKED, text, invitation)


def _hand_to_staff(
    handler: RequestHandler, event_type: EventType, text: Phrase, actor: Actor, name: str
) -> None:
    """Record the last signature, and approve the request at once if it needs no decision."""
    if _approves_itself(handler) and not refusal_of(handler):
        unsent = News(phrase_for("request news", "entered."), to_asker=False, to_cosigner=False)
        record_event(handler, event_type, text, unsent, actor=actor, name=name)
        approve(handler, {})
        return
    headline = sentences(phrase("the office has it, and will let you know."), describe_hold(handler))
    record_event(handler, event_type, text, News(headline), actor=actor, name=name)


def _approves_itself(handler: RequestHandler) -> bool:
    if handler.is_staff_action():
        return True
    return isinstance(handler.rules, Approvable) and handler.rules.approves_itself
