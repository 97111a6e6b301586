"""What a district adds to the forms: questions of its own, and statements that a signer accepts."""

from collections.abc import Collection, Sequence
from enum import StrEnum
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from portal.policy.fields import Section, Text

FormNames = Annotated[list[str], Field(min_length=1)]
_FEWEST_CHOICES = 2


class AnswerType(StrEnum):
    TEXT = "text"
    LONG_TEXT = "long_text"
    DATE = "date"
    MONEY = "money"
    NUMBER = "number"
    EMAIL = "email"
    PHONE = "phone"
    YES_NO = "yes_no"
    CHOICE = "choice"
    AGREE = "agree"  # A box to check, where a paper form asks for initials.
    FILE = "file"


class AskedOf(StrEnum):
    ASKER = "asker"
    COSIGNER = "cosigner"  # Only if the request needs a second signature.


class AddedQuestion(Section):
    forms: FormNames
    key: Text  # It names the answer, so that rewording the label loses no draft.
    label: Text
    type: AnswerType = AnswerType.TEXT
    choices: list[Text] = Field(default_factory=list)
    hint: Text | None = None
    required: bool = False
    private: bool = False
    asked_of: AskedOf = AskedOf.ASKER

    @field_validator("key")
    @classmethod
    def _can_name_a_field(cls, key: str) -> str:
        if not (key.isascii() and key.isidentifier() and key.islower()):
            raise ValueError('must be lowercase letters, digits and underscores, such as "second_phone"')
        return key

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.type != AnswerType.CHOICE and self.choices:
            raise ValueError('has choices, so it needs type = "choice"')
        if self.type == AnswerType.CHOICE and len(set(self.choices)) < _FEWEST_CHOICES:
            raise ValueError("needs at least two different choices")
        if self.asked_of == AskedOf.COSIGNER and (self.private or self.type == AnswerType.FILE):
            raise ValueError("is asked of the cosigner, so it cannot be private or a file")
        return self


class Acknowledgment(Section):
    forms: FormNames
    statement: Text


def check_form_names(added: Sequence[AddedQuestion | Acknowledgment], known: Collection[str]) -> None:
    for number, addition in enumerate(added, start=1):
        for form in addition.forms:
            if form not in known:
                forms = ", ".join(sorted(known))
                raise ValueError(f"has no form called '{form}', in entry {number}. The forms are: {forms}")


def check_keys_differ(questions: Sequence[AddedQuestion]) -> None:
    seen = set()
    for question in questions:
        for form in set(question.forms):
            if (form, question.key) in seen:
                raise ValueError(f"has the key '{question.key}' twice on the form '{form}'")
            seen.add((form, question.key))
