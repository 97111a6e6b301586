"""Fills in and signs a request at the counter, with sample answers for whatever its form asks."""

from datetime import timedelta

from portal.core.errors import PortalError
from portal.core.files import MediaType
from portal.identity.secrets import digest
from portal.requests import deciding, signing
from portal.requests.enums import QuestionType, RequestStatus
from portal.requests.uploads import UploadedFile
from tests.support.files import photo_bytes

_SAMPLE_ANSWERS = {
    QuestionType.MONEY: "5",
    QuestionType.NUMBER: "1",
    QuestionType.EMAIL: "other@example.com",
    QuestionType.PHONE: "(405) 555-0190",
}


def sign(handler, **given):
    photo = UploadedFile(MediaType.JPEG, photo_bytes())
    files = {question.name: photo for question in handler.questions() if question.is_file}
    signing.save_draft(handler, _answers(handler, handler.questions(), given), files)
    signing.sign(handler, "Sample Owner", digest(signing.terms_of(handler)))


def approve(step, request_id, **given):
    handler = deciding.lock_request(step, request_id)
    if handler.request.status == RequestStatus.CONSENT:
        answers = _answers(handler, handler.cosigner_questions(), given)
        signing.cosign(handler, "Sample Cosigner", answers, is_by_staff=True)
    if handler.request.status == RequestStatus.WAITING:
        deciding.approve(handler, _answers(handler, handler.staff_questions(), given))


def require(things):
    if not things:
        raise PortalError("There is nothing to act on.")
    return things


def _answers(handler, questions, given):
    answers = {}
    for question in questions:
        if question.name in given:
            answers[question.name] = str(given[question.name])
        elif not (question.is_file or question.is_optional):
            answers[question.name] = question.default or _sample_answer(handler.step.today, question)
    return answers


def _sample_answer(today, question):
    if question.options:
        return next(iter(question.options))
    if question.type == QuestionType.DATE:
        return str(today + timedelta(days=-3 if question.name == "repaired_on" else 6))
    return _SAMPLE_ANSWERS.get(question.type, "Sample")
