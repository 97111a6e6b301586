"""A request's whole form: what its kind asks, what the policy adds, and who else will read it."""

from dataclasses import replace
from typing import assert_never

from portal.language.phrases import Phrase, phrase, phrase_for, policy_label
from portal.policy.forms import AddedQuestion, AnswerType, AskedOf
from portal.requests.enums import QuestionType, Requester, YesOrNo
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question, shown_answers, yes_or_no


def askers_questions(handler: RequestHandler) -> list[Question]:
    return [*handler.questions(), *added_questions(handler, AskedOf.ASKER)]


def cosigners_questions(handler: RequestHandler) -> list[Question]:
    return [*handler.cosigner_questions(), *added_questions(handler, AskedOf.COSIGNER)]


def added_questions(handler: RequestHandler, asked_of: AskedOf) -> list[Question]:
    return [
        _as_question(added)
        for added in handler.policy.requests.questions
        if handler.kind in added.forms and added.asked_of == asked_of
    ]


def acknowledgments(handler: RequestHandler) -> list[Phrase]:
    added = handler.policy.requests.acknowledgments
    return [policy_label(addition.statement) for addition in added if handler.kind in addition.forms]


def added_answers_in_english(handler: RequestHandler, asked_of: AskedOf) -> list[str]:
    """Write them out for the signed record. Others may read that, so private answers stay out of it."""
    answers = shown_answers(added_questions(handler, asked_of), handler.request.answers)
    return [f"{answer.label} — {answer.text}" for answer in answers if not answer.is_private]


def who_can_read(handler: RequestHandler) -> Phrase:
    """Say who besides the asker will see the request. `lists.part_in` is what decides it."""
    if handler.role == Requester.TENANT and not handler.is_private:
        return phrase("The owner of the property can read this request, and so can the office.")
    if handler.is_shown_to_tenant:
        return phrase("The office can read this request, and so can a tenant whom it concerns.")
    return phrase("Only you and the office can read this request.")


def _as_question(added: AddedQuestion) -> Question:
    name = f"added_{added.key}"  # So that it cannot take the name of one of the kind's own.
    hint = policy_label(added.hint) if added.hint else ""
    question = _typed(added, Question(name, policy_label(added.label), hint=hint))
    return replace(question, is_optional=not added.required, is_private=added.private)


def _typed(added: AddedQuestion, question: Question) -> Question:
    match added.type:
        case AnswerType.TEXT:
            return question
        case AnswerType.LONG_TEXT:
            return replace(question, type=QuestionType.LONG_TEXT)
        case AnswerType.DATE:
            return replace(question, type=QuestionType.DATE)
        case AnswerType.MONEY:
            return replace(question, type=QuestionType.MONEY)
        case AnswerType.NUMBER:
            return replace(question, type=QuestionType.NUMBER)
        case AnswerType.EMAIL:
            return replace(question, type=QuestionType.EMAIL)
        case AnswerType.PHONE:
            return replace(question, type=QuestionType.PHONE)
        case AnswerType.FILE:
            return replace(question, type=QuestionType.FILE)
        case AnswerType.YES_NO:
            return yes_or_no(question.name, question.label, question.hint)
        case AnswerType.CHOICE:
            options = {label: policy_label(label) for label in added.choices}
            return replace(question, type=QuestionType.CHOICE, options=options)
        case AnswerType.AGREE:
            agreed = {YesOrNo.YES.value: phrase_for("box to check", "I agree")}
            return replace(question, type=QuestionType.CHOICE, options=agreed, is_checkbox=True)
        case _:
            assert_never(added.type)
