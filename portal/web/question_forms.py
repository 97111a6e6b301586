"""Draws a request's questions as a form."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, assert_never

import wtforms
from flask import request
from wtforms.form import BaseForm

from portal.core.errors import InvalidValue
from portal.language.phrases import Words, phrase
from portal.requests.enums import QuestionType
from portal.requests.questions import Question
from portal.requests.uploads import LARGEST_BYTES, UploadedFile, prepare_upload
from portal.web.fields import Choice, File, Form, Typed, complaint_about, invalid


class Attachment(File):
    """A photo or a PDF. `upload` is set once a good one has been sent."""

    file_hint = phrase("A photo or a PDF, up to 20 MB.")

    def __init__(self, label: Words, *, is_attached: bool, **binding: Any) -> None:
        super().__init__(label, accept="image/*,.heic,application/pdf", **binding)
        self.is_attached = is_attached
        self.upload: UploadedFile | None = None

    def pre_validate(self, form: BaseForm) -> None:
        sent = request.files.get(self.name)
        if sent and sent.filename:
            try:
                self.upload = prepare_upload(sent.read(LARGEST_BYTES + 1))
            except InvalidValue as error:
                noun = phrase("the file for “%(label)s”", label=self.caption)
                raise invalid(complaint_about(noun, error)) from None
            self.is_attached = True
        elif not (self.is_optional or self.is_attached):
            raise invalid(phrase("Choose a file for “%(label)s”.", label=self.caption))


class _Options(Choice):
    """Radio buttons or one checkbox, which may be left alone if the question is optional."""

    def __init__(self, question: Question, **binding: Any) -> None:
        super().__init__(question.label, question.options, hint=question.hint, **binding)
        self.is_optional = question.is_optional
        self.is_checkbox = question.is_checkbox
        if question.is_checkbox:
            self.box_type = "checkbox"

    def process_formdata(self, valuelist: list[Any]) -> None:
        """A box that was cleared sends nothing, and must not keep the draft's answer."""
        if valuelist or self.is_checkbox:
            self.data = valuelist[0] if valuelist else ""

    def pre_validate(self, form: BaseForm) -> None:
        if self.is_optional and not self.data:
            return
        if self.is_checkbox and not self.data:
            raise invalid(phrase("Check the box to agree: “%(label)s”", label=self.caption))
        super().pre_validate(form)


class QuestionForm(Form):
    def answers(self) -> dict[str, str]:
        return {field.name: field.data or "" for field in self if isinstance(field, Typed | Choice)}

    def files(self) -> dict[str, UploadedFile]:
        return {field.name: field.upload for field in self if isinstance(field, Attachment) and field.upload}


def form_for(
    questions: Sequence[Question], answers: Mapping[str, str] | None = None, attached: Collection[str] = ()
) -> QuestionForm:
    """Make a form that starts with these answers. `attached` names the questions that have a file."""
    fields = {question.name: _field(question, question.name in attached) for question in questions}
    given = {question.name: (answers or {}).get(question.name, question.default) for question in questions}
    form: QuestionForm = type("Questions", (QuestionForm,), fields)(**given)
    return form


def _field(question: Question, is_attached: bool) -> wtforms.Field:
    match question.type:
        case QuestionType.FILE:
            return Attachment(
                question.label, hint=question.hint, is_optional=question.is_optional, is_attached=is_attached
            )
        case QuestionType.CHOICE:
            return _Options(question)
        case QuestionType.TEXT:
            return _typed(question, html={"autocomplete": "off"} if question.is_private else {})
        case QuestionType.LONG_TEXT:
            return _typed(question, rows=4, longest=2000)
        case QuestionType.DATE:
            return _typed(question, html={"type": "date", "class": "short"})
        case QuestionType.MONEY:
            html = {"inputmode": "decimal", "autocomplete": "off", "class": "money"}
            return _typed(question, html=html, is_money=True)
        case QuestionType.NUMBER:
            return _typed(question, html={"inputmode": "decimal", "class": "short"})
        case QuestionType.EMAIL:
            return _typed(question, html={"type": "email", "spellcheck": "false"})
        case QuestionType.PHONE:
            return _typed(question, html={"type": "tel", "class": "short"})
        case _:
            assert_never(question.type)


def _typed(question: Question, **options: Any) -> Typed[Any]:
    return Typed(
        question.label,
        question.parse,
        noun=question.noun or phrase("the answer to “%(label)s”", label=question.label),
        hint=question.hint,
        blank="" if question.is_optional else None,
        **options,
    )
