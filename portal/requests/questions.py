"""What a request asks. The same questions draw the form, check it, and show the answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from portal.core.contacts import parse_email, parse_phone, show_phone
from portal.core.errors import InvalidValue
from portal.core.money import dollars
from portal.core.parsing import clean_text, parse_cents, parse_date, parse_number
from portal.core.wording import number
from portal.language.dates import long_date

Sort = Literal["text", "long", "date", "money", "number", "email", "phone", "choice", "file"]
YES_OR_NO = {"yes": "Yes", "no": "No"}


def _parse_money(text: str) -> int:
    if (cents := parse_cents(text)) < 0:
        raise InvalidValue("cannot be negative")
    return cents


_SORTS: dict[Sort, tuple[Callable[[str], Any], Callable[[Any], str]]] = {
    "date": (parse_date, long_date),
    "money": (_parse_money, dollars),
    "number": (parse_number, number),
    "email": (parse_email, str),
    "phone": (parse_phone, show_phone),
}


@dataclass(frozen=True)
class Question:
    name: str
    label: str
    sort: Sort = "text"
    hint: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    noun: str = ""  # How an error names it, if its label will not do.
    default: str = ""
    is_optional: bool = False
    is_private: bool = False  # Seen only by the person who gave it, and by clerks and managers.

    def parse(self, text: str) -> Any:
        if self.sort == "choice" and text not in self.options:
            raise InvalidValue("is no longer one of the choices")
        return _SORTS.get(self.sort, (clean_text, str))[0](text)

    def show(self, text: str) -> str:
        if self.sort == "choice":
            return self.options.get(text, text)
        return _SORTS.get(self.sort, (clean_text, str))[1](self.parse(text))


def choice(name: str, label: str, options: Mapping[str, str] = YES_OR_NO, hint: str = "") -> Question:
    return Question(
        name, label, "choice", hint, options, default=next(iter(options)) if len(options) == 1 else ""
    )
