"""The types of the columns in which a request keeps what it showed to people."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import JSON, Dialect, Text, TypeDecorator

from portal.language.phrases import Phrase, from_stored
from portal.requests.questions import ShownAnswer


class PhraseLines(TypeDecorator[list[Phrase]]):
    """Phrases, one to a line. A line of plain text reads as itself, in every language."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: list[Phrase] | None, dialect: Dialect) -> str:
        return "\n".join(line.stored for line in value or [])

    def process_result_value(self, value: str | None, dialect: Dialect) -> list[Phrase]:
        # `splitlines` would also split at the mark that starts a stored phrase.
        return [from_stored(line) for line in (value or "").split("\n") if line]


class ShownAnswers(TypeDecorator[list[ShownAnswer]]):
    impl = JSON
    cache_ok = True

    def process_bind_param(self, value: Sequence[ShownAnswer] | None, dialect: Dialect) -> list[Any]:
        return [[answer.label.stored, answer.text.stored, answer.is_private] for answer in value or []]

    def process_result_value(self, value: list[Any] | None, dialect: Dialect) -> list[ShownAnswer]:
        return [
            ShownAnswer(from_stored(label), from_stored(text), is_private)
            for label, text, is_private in value or []
        ]
