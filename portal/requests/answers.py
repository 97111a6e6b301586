"""Checks the answers that a party gave, and keeps them in words."""

from collections.abc import Sequence

from portal.core.errors import InvalidAnswer, InvalidValue
from portal.language.phrases import phrase
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question, shown_answers


def check_answers(handler: RequestHandler, questions: Sequence[Question]) -> None:
    """Raise `InvalidValue` for the first answer that is missing or cannot be read."""
    for question in questions:
        if not _is_answered(handler, question):
            if not question.is_optional:
                message = phrase("“%(question)s” needs an answer.", question=question.label)
                raise InvalidAnswer(message, question.name)
        elif not question.is_file:
            try:
                question.parse(handler.text(question.name))
            except InvalidValue as error:
                raise error.about(question.name) from None


def keep_answers(handler: RequestHandler, questions: Sequence[Question]) -> None:
    request = handler.request
    request.shown_answers = [*request.shown_answers, *shown_answers(questions, request.answers)]


def _is_answered(handler: RequestHandler, question: Question) -> bool:
    if question.is_file:
        return any(upload.question == question.name for upload in handler.request.uploads)
    return bool(handler.text(question.name))
