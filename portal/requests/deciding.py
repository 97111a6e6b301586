"""What staff and members can do with a signed request. Each takes one that `lock_request` has locked."""

import json
from collections.abc import Mapping, Sequence

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Hold
from portal.core.calendar import MICROSECOND
from portal.core.errors import InvalidAnswer, InvalidValue, NotFound, PortalError
from portal.district.instance import Step
from portal.identity.staff import check_not_own_account
from portal.requests.catalog import handler_of, refusal_of
from portal.requests.events import OFFICE, record_event
from portal.requests.follow_up import follow_up
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question
from portal.requests.tables import OPEN, Request
from portal.servicing.account_rules import apply_account_rules, forecast_of


def get_request(step: Step, request_id: int) -> Request:
    request = step.db.get(Request, request_id)
    if request is None:
        raise NotFound("There is no such request.")
    return request


def lock_request(step: Step, request_id: int) -> RequestHandler:
    if account_id := get_request(step, request_id).account_id:
        lock_account(step, account_id)
    return handler_of(
        step,
        step.db.get_one(Request, request_id, with_for_update={"key_share": True}, populate_existing=True),
    )


def check_answers(kind: RequestHandler, questions: Sequence[Question]) -> None:
    for question in questions:
        if question.sort == "file":
            is_given = any(each.question == question.name for each in kind.request.uploads)
        elif is_given := bool(kind.text(question.name)):
            try:
                question.parse(kind.text(question.name))
            except InvalidValue as error:
                raise error.about(question.name) from None
        if not (is_given or question.is_optional):
            raise InvalidAnswer(f"“{question.label}” needs an answer.", question.name)


def keep_answers(kind: RequestHandler, questions: Sequence[Question]) -> None:
    """In words, because the questions and their choices can change before anyone reads them."""
    given = [
        (q.label, q.show(text), q.is_private)
        for q in questions
        if q.sort != "file" and (text := kind.text(q.name))
    ]
    kind.note(shown=json.dumps([*json.loads(kind.request.notes.get("shown", "[]")), *given]))


def kept_answers(request: Request, *, with_private: bool) -> list[tuple[str, str]]:
    given = json.loads(request.notes.get("shown", "[]"))
    return [(label, words) for label, words, is_private in given if with_private or not is_private]


def approve(kind: RequestHandler, answers: Mapping[str, str], waiver: str = "") -> None:
    """`waiver` is a manager's reason, which the caller has checked is a manager's."""
    step, request = kind.step, kind.request
    _require(kind, "waiting", "question")
    if request.account_id:
        check_not_own_account(step, kind.account)
    request.answers = request.answers | dict(answers)
    if waiver:
        kind.waive(waiver)
        audit.record(step, request.account_id, f"Request {request.id}: waived a condition: {waiver}")
    if missing := kind.still_needs():
        raise PortalError(missing)
    if refusal := refusal_of(kind):
        raise PortalError(f"It cannot be approved now. {refusal.reason}")
    check_answers(kind, questions := kind.staff_questions())
    keep_answers(kind, questions)
    _end_hold(kind)
    outcome = kind.apply()
    _review(kind)
    is_delayed = request.hold_id and step.db.get_one(Hold, request.hold_id).is_provisional
    outcome += _coming_loss(kind) if is_delayed and kind.account.cutoff_at else []
    request.status, request.decided_at, request.outcome = "approved", step.now, "\n".join(outcome)
    text, news = (
        ("Done.", outcome[0]) if "staff" in kind.asked_by else ("Approved it.", f"approved. {outcome[0]}")
    )
    waived = f" A manager waived a condition: {request.waiver}" if request.waiver else ""
    record_event(kind, OFFICE, text + waived, news, outcome[1:])
    follow_up(kind)
    _review(kind)


def decline(kind: RequestHandler, reason: str) -> None:
    _require(kind, *OPEN)
    _end(kind, "declined", OFFICE, f"Declined it: {reason}", "declined.", [f"The reason: {reason}"])


def withdraw(kind: RequestHandler, who: str) -> None:
    if kind.request.status != "withdrawn":
        _require(kind, *OPEN, *(["approved"] if kind.may_call_off() else []))
        kind.request.seen = kind.request.follow_up_at = None
        _end(kind, "withdrawn", who, "Withdrew it.", "withdrawn.", [])


def refuse_consent(kind: RequestHandler, who: str) -> None:
    _require(kind, "consent")
    news = f"the {kind.request.notes['cosigner_role']} did not agree."
    _end(kind, "declined", who, "Did not agree to it.", news, [])


def ask_question(kind: RequestHandler, question: str) -> None:
    _require(kind, "waiting", "question")
    if kind.request.events[-1].text != f"Asked: {question}":
        kind.request.status = "question"
        record_event(
            kind, OFFICE, f"Asked: {question}", "the office has a question for you.", [question], to="asker"
        )


def answer(kind: RequestHandler, who: str, text: str) -> bool:
    """False if no question was waiting, as when the form is sent twice."""
    if kind.request.status != "question":
        return False
    kind.request.status = "waiting"
    record_event(kind, who, f"Answered: {text}", "the office has your answer.", to="asker")
    return True


def _require(kind: RequestHandler, *statuses: str) -> None:
    status = kind.request.status
    if status not in statuses:
        state = {
            "consent": "is waiting for a signature",
            "waiting": "has been signed",
            "question": "has been signed",
        }
        raise PortalError(f"This request {state.get(status, f'has already been {status}')}.")


def _end(kind: RequestHandler, status: str, who: str, text: str, news: str, details: list[str]) -> None:
    step, request = kind.step, kind.request
    request.status, request.decided_at = status, step.now
    _end_hold(kind)
    kind.on_ending()
    _review(kind)
    request.outcome = "".join(_coming_loss(kind)) if request.hold_id else ""
    record_event(kind, who, text, f"{news} {request.outcome}".strip(), details)


def _coming_loss(kind: RequestHandler) -> list[str]:
    loss = forecast_of(kind.step, kind.account).loss
    return [loss.words(kind.calendar)] if loss else []


def _end_hold(kind: RequestHandler) -> None:
    if kind.request.hold_id:
        hold = kind.step.db.get_one(Hold, kind.request.hold_id)
        hold.ends_at = min(hold.ends_at, kind.step.now - MICROSECOND)


def _review(kind: RequestHandler) -> None:
    if kind.request.account:
        kind.account.schedule_rules_from(kind.step.now)
        apply_account_rules(kind.step, [kind.account])
