"""What a request asks. The same questions draw the form, check it, and show the answers.

Members can read the answers that staff give, so a request's labels and options are all phrases. A hint that
only staff will see can be a plain string.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar, assert_never

from portal.core.contacts import parse_email, parse_phone, show_phone
from portal.core.errors import InvalidValue
from portal.core.money import dollars
from portal.core.parsing import clean_text, parse_cents, parse_date, parse_number
from portal.core.wording import number
from portal.language.dates import long_date
from portal.language.phrases import Phrase, Words, phrase, verbatim
from portal.requests.enums import QuestionType, YesOrNo

Option = TypeVar("Option", bound=str)


class ShownAnswer(NamedTuple):
    label: Phrase
    text: Phrase
    is_private: bool = False


@dataclass(frozen=True)
class Question:
    name: str  # Of its form field, and of its answer in `Request.answers`.
    label: Words
    type: QuestionType = QuestionType.TEXT
    hint: Words = ""
    options: Mapping[str, Words] = field(default_factory=dict)
    noun: Words = ""  # How an error names it, if its label will not do.
    default: str = ""
    is_optional: bool = False
    is_private: bool = False  # Seen only by the person who gave it, and by clerks and managers.
    is_checkbox: bool = False  # A choice of one option, which is checked or left.

    @property
    def is_file(self) -> bool:
        return self.type == QuestionType.FILE

    def parse(self, text: str) -> str | int | Decimal | date:
        """Read an answer, or raise `InvalidValue`."""
        match self.type:
            case QuestionType.TEXT | QuestionType.LONG_TEXT | QuestionType.FILE:
                return clean_text(text)
            case QuestionType.DATE:
                return parse_date(text)
            case QuestionType.MONEY:
                return _parse_money(text)
            case QuestionType.NUMBER:
                return parse_number(text)
            case QuestionType.EMAIL:
                return parse_email(text)
            case QuestionType.PHONE:
                return parse_phone(text)
            case QuestionType.CHOICE:
                if text not in self.options:
                    raise InvalidValue(phrase("is no longer one of the choices"))
                return clean_text(text)
            case _:
                assert_never(self.type)

    def show(self, text: str) -> Words:
        """Put a valid answer into words."""
        match self.type:
            case QuestionType.TEXT | QuestionType.LONG_TEXT | QuestionType.FILE:
                return clean_text(text)
            case QuestionType.DATE:
                return long_date(parse_date(text))
            case QuestionType.MONEY:
                return dollars(_parse_money(text))
            case QuestionType.NUMBER:
                return number(parse_number(text))
            case QuestionType.EMAIL:
                return parse_email(text)
            case QuestionType.PHONE:
                return show_phone(parse_phone(text))
            case QuestionType.CHOICE:
                return self.options.get(text, text)
            case _:
                assert_never(self.type)


PHOTO = Question("photo", phrase("A photo"), QuestionType.FILE, is_optional=True)


def choice(name: str, label: Words, options: Mapping[Option, Words], hint: Words = "") -> Question:
    """Ask for one of the options. If there is only one, it is already chosen."""
    by_value = {str(option): words for option, words in options.items()}
    default = next(iter(by_value)) if len(by_value) == 1 else ""
    return Question(name, label, QuestionType.CHOICE, hint, by_value, default=default)


def yes_or_no(name: str, label: Words, hint: Words = "") -> Question:
    return choice(name, label, {answer: answer.label for answer in YesOrNo}, hint)


def shown_answers(questions: Iterable[Question], answers: Mapping[str, str]) -> list[ShownAnswer]:
    """Put valid answers into words, leaving out files and whatever was left blank."""
    shown = []
    for question in questions:
        text = clean_text(answers.get(question.name, ""))
        if text and not question.is_file:
            words = verbatim(question.show(text))
            shown.append(ShownAnswer(verbatim(question.label), words, question.is_private))
    return shown


def _parse_money(text: str) -> int:
    cents = parse_cents(text)
    if cents < 0:
        raise InvalidValue(phrase("cannot be negative"))
    return cents
