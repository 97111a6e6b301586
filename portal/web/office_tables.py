"""The columns of the office's dense tables, and the differences that they show."""

from collections.abc import Iterable
from typing import NamedTuple

from portal.core.money import dollars
from portal.language.phrases import Words


class Column(NamedTuple):
    heading: Words
    style: str = ""  # Its class in portal.css.


class Change(NamedTuple):
    amount: str
    percent: str  # Blank if there is no change, or nothing to compare it with.


def figure_column(heading: Words) -> Column:
    return Column(heading, "figure")


def prose_column(heading: Words) -> Column:
    return Column(heading, "prose")


def as_columns(headings: Iterable[Words | Column]) -> list[Column]:
    return [heading if isinstance(heading, Column) else Column(heading) for heading in headings]


def change_between(before_cents: int, after_cents: int) -> Change:
    cents = after_cents - before_cents
    amount = f"+{dollars(cents)}" if cents > 0 else dollars(cents)
    percent = f"{100 * cents / before_cents:+.1f}%" if cents and before_cents > 0 else ""
    return Change(amount, percent)
