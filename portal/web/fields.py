"""Form fields that keep what was typed, and a way to show a service's refusal on its form."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any, Generic, TypeVar

import wtforms
from flask import Response, after_this_request, request
from wtforms.form import BaseForm
from wtforms.validators import ValidationError

from portal.core.contacts import parse_email, parse_phone
from portal.core.errors import InvalidValue, NotFound, PortalError
from portal.core.parsing import clean_text, parse_cents, parse_date, parse_number
from portal.core.wording import sentence
from portal.identity.secrets import SHORTEST_PASSWORD
from portal.identity.throttle import TooManyTries
from portal.web import security_log

T = TypeVar("T")


class Form(wtforms.Form):
    """The CSRF token is checked for the whole site, before any view runs."""

    def __init__(self, **shown_at_first: object) -> None:
        super().__init__(request.form if request.method == "POST" else None, data=shown_at_first)

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(name)

    def is_sent_and_valid(self) -> bool:
        return request.method == "POST" and self.validate()


class Typed(wtforms.StringField, Generic[T]):
    """`data` is the text as typed, and `value` is what it means."""

    value: T

    def __init__(
        self,
        label: str,
        parse: Callable[[str], T],
        *,
        noun: str = "",
        hint: str = "",
        blank: T | None = None,
        longest: int = 300,
        html: dict[str, str] | None = None,
        **binding: Any,
    ) -> None:
        """`blank` is the value of an empty field. Without one, the field must be filled in."""
        super().__init__(label, description=hint, render_kw=html or {}, **binding)
        self.longest = longest
        self.parse, self.blank, self.noun = parse, blank, noun or f"the {label.lower()}"

    def pre_validate(self, form: BaseForm) -> None:
        text = self.data = "" if self.data is None else str(self.data)  # One not sent has its first value.
        if len(text) > self.longest:
            raise ValidationError(sentence(f"{self.noun} must be at most {self.longest:,} characters"))
        if clean_text(text):
            try:
                self.value = self.parse(text)
            except InvalidValue as error:
                raise ValidationError(_about(self, error)) from None
        elif self.blank is None:
            raise ValidationError(f"Enter {self.noun}.")
        else:
            self.value = self.blank


class Choice(wtforms.StringField):
    """Radio buttons. `options` has each one's words, by its value."""

    def __init__(self, label: str, options: Mapping[str, str] | None = None, **binding: Any) -> None:
        super().__init__(label, **binding)
        self.options = options or {}

    @property
    def value(self) -> str:
        return self.data or ""

    def pre_validate(self, form: BaseForm) -> None:
        if self.data not in self.options:
            raise ValidationError(f"Choose an answer for “{self.label.text}”.")


class Menu(Choice):
    """A drop-down list, where there are too many options for radio buttons."""


class File(wtforms.Field):
    """`file` has the name and the content, once one is sent."""

    def __init__(
        self, label: str, *, hint: str = "", accept: str = "", is_optional: bool = False, **binding: Any
    ) -> None:
        super().__init__(label, description=hint, render_kw={"accept": accept or None}, **binding)
        self.is_optional = is_optional
        self.file: tuple[str, bytes] | None = None

    def pre_validate(self, form: BaseForm) -> None:
        if (sent := request.files.get(self.name)) and sent.filename:
            self.file = (
                clean_text(sent.filename.replace("\\", "/").rpartition("/")[2])[-100:] or "the file",
                sent.read(),
            )
        elif not self.is_optional:
            raise ValidationError("Choose a file.")


class Ticks(wtforms.Field):
    """Checkboxes. `data` lists the values of those that are ticked."""

    data: list[str]

    def __init__(self, label: str, options: Mapping[str, str], *, if_none: str = "", **binding: Any) -> None:
        """`if_none` is the complaint when nothing is ticked. Without one, that is allowed."""
        super().__init__(label, default=list, **binding)
        self.options, self.if_none = options, if_none

    def process_formdata(self, valuelist: list[str]) -> None:
        self.data = [value for value in self.options if value in valuelist]

    def pre_validate(self, form: BaseForm) -> None:
        if self.if_none and not self.data:
            raise ValidationError(self.if_none)


def text_field(label: str, **options: Any) -> Typed[str]:
    return Typed(label, clean_text, **options)


def email_field(label: str = "Email address", **options: Any) -> Typed[str]:
    html = {"type": "email", "autocomplete": "email", "spellcheck": "false"}
    return Typed(label, parse_email, html=html, **options)


def phone_field(label: str = "Phone number", **options: Any) -> Typed[str]:
    return Typed(label, parse_phone, html={"type": "tel", "autocomplete": "tel", "class": "short"}, **options)


def number_field(label: str, parse: Callable[[str], Any] = parse_number, **options: Any) -> Typed[Any]:
    return Typed(
        label, parse, html={"inputmode": "decimal", "autocomplete": "off", "class": "short"}, **options
    )


def short_field(label: str, **options: Any) -> Typed[str]:
    return text_field(label, html={"class": "short", "autocomplete": "off"}, **options)


def money_field(label: str, **options: Any) -> Typed[int]:
    html = {"inputmode": "decimal", "autocomplete": "off", "class": "money"}
    return Typed(label, parse_cents, html=html, **options)


def date_field(label: str, **options: Any) -> Typed[Any]:
    return Typed(label, parse_date, html={"type": "date", "class": "short"}, **options)


def password_field(label: str = "Password", **options: Any) -> Typed[str]:
    return Typed(label, str, html={"type": "password", "autocomplete": "current-password"}, **options)


def new_password_field(label: str = "New password") -> Typed[str]:
    hint = f"At least {SHORTEST_PASSWORD} characters. Three unrelated words work well."
    html = {"type": "password", "autocomplete": "new-password"}
    return Typed(label, str, noun="a password", hint=hint, html=html)


def form_of(fields: Mapping[str, wtforms.Field], **shown_at_first: object) -> Form:
    """For a form whose fields depend on the data."""
    form: Form = type("Made", (Form,), dict(fields))(**shown_at_first)
    return form


class ReasonForm(Form):
    reason = text_field("Reason")


class DaysForm(Form):
    """A report's range. It is in the address, so that the report can be bookmarked."""

    first_day = date_field("From", noun="the first day")
    last_day = date_field("To", noun="the last day")

    def __init__(self, first_day: date, last_day: date) -> None:
        usual = {"first_day": first_day, "last_day": last_day}
        super().__init__(**{name: request.args.get(name, str(day)) for name, day in usual.items()})


@contextmanager
def refusals(form: Form) -> Iterator[None]:
    """Ends the block at a refusal, and puts its words beside the field it names or above the form."""
    try:
        yield
    except NotFound:
        raise
    except PortalError as error:
        security_log.note_refusal(error, form["email"].value if request.path == "/login" else "")
        show_refusal(form, error.field if isinstance(error, InvalidValue) else None, error)
        if isinstance(error, TooManyTries):
            after_this_request(_too_many)


def show_refusal(form: Form, name: str | None, error: PortalError) -> None:
    if name and name in form:
        form[name].errors = [_about(form[name], error)]
    else:
        subject = f"The {name.replace('_', ' ')} " if name and str(error)[:1].islower() else ""
        form.form_errors = [*form.form_errors, sentence(f"{subject}{error}") if subject else str(error)]


def _about(field: wtforms.Field, error: PortalError) -> str:
    """A parser says only `must be ...`, so that files and forms can each name the value in their own way."""
    words = str(error)
    if not words[:1].islower():
        return words
    if words.startswith("must be a") and ", such as " in words:
        return sentence(words.replace("must be", "enter", 1))
    return sentence(f"{getattr(field, 'noun', 'this')} {words}")


def _too_many(response: Response) -> Response:
    response.status_code = 429
    return response
