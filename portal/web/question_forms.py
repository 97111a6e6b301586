"""Draws a request's questions as a form."""

from portal.web.fields import File, complaint_about, invalid
from portal.language.phrases import Words, phrase
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import wtforms
from flask import request
from wtforms.form import BaseForm
from wtforms.validators import ValidationError

from portal.core.errors import InvalidValue
from portal.language.phrases import sentence
from portal.requests.questions import Question
from portal.requests.uploads import LARGEST_BYTES, prepare_upload
from portal.web.fields import Choice, Form, Typed

_HTML = {
    "long": {"type": "textarea"},
    "date": {"type": "date", "class": "short"},
    "money": {"inputmode": "decimal", "autocomplete": "off", "class": "money"},
    "number": {"inputmode": "decimal", "class": "short"},
    "email": {"type": "email", "spellcheck": "false"},
    "phone": {"type": "tel", "class": "short"},
}


class Attachment(File):
    """A photo or a PDF. `file` has its media type and its content, once a good one has been sent."""

    file_hint = phrase("A photo or a PDF, up to 20 MB.")

    def __init__(self, label: Words, *, is_attached: bool, **binding: Any) -> None:
        super().__init__(label, accept="image/*,.heic,application/pdf", **binding)
        self.is_attached = is_attached

    def pre_validate(self, form: BaseForm) -> None:
        sent = request.files.get(self.name)
        if sent and sent.filename:
            try:
                self.file = prepare_upload(sent.read(LARGEST_BYTES + 1))
            except InvalidValue as error:
                noun = phrase("the file for “%(label)s”", label=self.label.text)
                raise invalid(complaint_about(noun, error)) from None
            self.is_attached = True
        elif not (self.is_optional or self.is_attached):
            raise invalid(phrase("Choose a file for “%(label)s”.", label=self.label.text))


class QuestionForm(Form):
    def answers(self) -> dict[str, str]:
        return {each.name: each.data or "" for each in self if isinstance(each, Typed | Choice)}

    def files(self) -> dict[str, tuple[str, bytes]]:
        return {each.name: each.file for each in self if isinstance(each, Attachment) and each.file}


def form_for(
    questions: Sequence[Question], answers: Mapping[str, str] | None = None, attached: Collection[str] = ()
) -> QuestionForm:
    fields = {each.name: _field(each, each.name in attached) for each in questions}
    given: dict[str, Any] = {each.name: (answers or {}).get(each.name, each.default) for each in questions}
    form: QuestionForm = type("Questions", (QuestionForm,), fields)(**given)
    return form


def _field(question: Question, is_attached: bool) -> wtforms.Field:
    label, hint = question.label, question.hint
    if question.sort == "file":
        return Attachment(label, description=hint, is_optional=question.is_optional, is_attached=is_attached)
    if question.sort == "choice":
        return Choice(label, question.options, description=hint)
    return Typed(
        label,
        question.parse,
        noun=question.noun or f"the answer to “{label}”",
        hint=hint,
        blank="" if question.is_optional else None,
        longest=2000 if question.sort == "long" else 300,
        html=_HTML.get(question.sort, {"autocomplete": "off"} if question.is_private else {}),
    )
