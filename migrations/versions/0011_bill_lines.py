"""A bill stores its class's key, and each of its lines a kind and a book.

The first release stored only words. They are read here, once, against the policy that priced each bill. A
line's kind comes from its working, which the release wrote itself, and never from a district's label.
Its book is then checked against what the bill posted to the ledger, which settles any doubt.
"""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

Settings = dict[str, Any]  # A table of a policy's TOML.

_BILLS_AT_A_TIME = 2000
_REFUSAL = "these rows are permanent; post a reversal instead"
_MONTHS = "January February March April May June July August September October November December"
_MONTH_NAMES = _MONTHS.split()
_KINDS_BY_WORKING = [
    ("opening_minimum", re.compile(r"An opening bill is at least ")),
    ("opening_credit", re.compile(r"What it added to your first bill$")),
    ("estimate_correction", re.compile(r"The true read puts ")),
    ("seasonal_fee", re.compile(r"\$[\d,.]+ a month while service is off$")),
    ("yearly", re.compile(r"\$[\d,.]+ once a year, in ")),
    ("fee", re.compile(r"\$[\d,.]+ for using more than ")),
    ("fixed", re.compile(r"\$[\d,.]+ a month")),
    ("usage", re.compile(r"[\d,.]+ [A-Za-z ]+ × \$[\d,.]+ per ")),
]
_FROM_CHARGES = ("fixed", "usage", "fee", "yearly", "tariff")


class _Source(NamedTuple):
    """A line that a charge can give."""

    kind: str
    description: re.Pattern[str]
    revenue: str


def upgrade() -> None:
    op.add_column("bills", sa.Column("class_key", sa.Text(), nullable=False, server_default=""))
    op.add_column("bill_lines", sa.Column("kind", sa.Text(), nullable=False, server_default=""))
    op.add_column("bill_lines", sa.Column("book", sa.Text(), nullable=False, server_default=""))
    op.add_column("bill_lines", sa.Column("yearly_month", sa.Integer()))
    db = op.get_bind()
    with _allowing_updates("bills"), _allowing_updates("bill_lines"):
        backfill = _Backfill(db)
        last_id = db.scalar(sa.text("SELECT max(id) FROM bills")) or 0
        for first_id in range(1, last_id + 1, _BILLS_AT_A_TIME):
            backfill.fill(first_id, first_id + _BILLS_AT_A_TIME - 1)
    _keep_only_true_opening_credits()


@contextmanager
def _allowing_updates(table: str) -> Iterator[None]:
    trigger = f"{table}_refuses_update"
    if op.get_bind().dialect.name == "sqlite":
        op.execute(f"DROP TRIGGER {trigger}")
        action = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    else:
        op.execute(f"DROP TRIGGER {trigger} ON {table}")
        action = "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
    yield
    op.execute(f"CREATE TRIGGER {trigger} BEFORE UPDATE ON {table} {action}")


def _keep_only_true_opening_credits() -> None:
    """The release also promised back any charge whose label ended in `Opening minimum`."""
    op.execute(
        """
        UPDATE accounts SET opening_credit_cents = (
            SELECT coalesce(sum(amount_cents), 0) FROM bill_lines
            WHERE kind = 'opening_minimum' AND bill_id = (
                SELECT max(bills.id) FROM bills WHERE bills.account_id = accounts.id
                AND NOT EXISTS (SELECT 1 FROM ledger_entries WHERE reverses_id = bills.entry_id)
            )
        )
        WHERE opening_credit_cents <> 0
        """
    )


class _Backfill:
    def __init__(self, db: sa.Connection) -> None:
        self.db = db
        self.classes = cache(self._load_classes)
        self.sources = cache(self._list_sources)

    def fill(self, first_id: int, last_id: int) -> None:
        ids = {"first": first_id, "last": last_id}
        bills = self._rows(
            """
            SELECT bills.*, accounts.class_key AS present_class,
                (SELECT count(*) FROM bill_periods WHERE bill_id = bills.id) AS periods,
                (SELECT max(class_key) FROM usage_periods JOIN bill_periods ON period_id = usage_periods.id
                 WHERE bill_id = bills.id) AS period_class
            FROM bills JOIN accounts ON accounts.id = account_id WHERE bills.id BETWEEN :first AND :last
            """,
            ids,
        )
        lines = defaultdict(list)
        query = "SELECT * FROM bill_lines WHERE bill_id BETWEEN :first AND :last ORDER BY bill_id, position"
        for line in self._rows(query, ids):
            lines[line.bill_id].append(line)
        credits: defaultdict[int, dict[str, int]] = defaultdict(dict)
        query = (
            "SELECT bills.id, book, amount_cents FROM bills JOIN ledger_postings USING (entry_id) "
            "WHERE bills.id BETWEEN :first AND :last AND book <> 'assets:receivable' ORDER BY book"
        )
        for posting in self._rows(query, ids):
            credits[posting.id][posting.book] = -posting.amount_cents

        bill_facts = []
        line_facts: list[dict[str, object]] = []
        for bill in bills:
            class_key = self._class_key(bill)
            bill_facts.append({"id": bill.id, "class_key": class_key})
            facts = list(self._line_facts(bill, class_key, lines[bill.id]))
            likely = [
                (line.amount_cents, str(fact["book"]))
                for line, fact in zip(lines[bill.id], facts, strict=True)
            ]
            for fact, book in zip(facts, _books_that_add_up(likely, credits[bill.id]), strict=True):
                line_facts.append(fact | {"book": book})
        if bill_facts:
            self.db.execute(sa.text("UPDATE bills SET class_key = :class_key WHERE id = :id"), bill_facts)
        if line_facts:
            update = (
                "UPDATE bill_lines SET kind = :kind, book = :book, yearly_month = :yearly_month "
                "WHERE bill_id = :bill_id AND position = :position"
            )
            self.db.execute(sa.text(update), line_facts)

    def _class_key(self, bill: sa.Row[Any]) -> str:
        """A usage period names its class. Otherwise go by the name, and by the account if two share it."""
        classes = self.classes(bill.policy_version_id)
        if bill.period_class in classes:
            return str(bill.period_class)
        named = [key for key, settings in classes.items() if _clean(settings["name"]) == bill.class_name]
        if named and bill.present_class not in named:
            return named[0]
        return str(bill.present_class)

    def _line_facts(
        self, bill: sa.Row[Any], class_key: str, lines: Sequence[sa.Row[Any]]
    ) -> Iterator[dict[str, object]]:
        """Lines are in the order of their charges, which tells apart two charges that have one label."""
        priced_on = bill.ends_on if bill.periods else bill.starts_on
        sources = self.sources(bill.policy_version_id, class_key, str(priced_on))
        is_refund = not bill.periods and any(line.amount_cents < 0 for line in lines)
        next_source = 0
        meter = ""
        for line in lines:
            description = line.description
            kind = _kind_of(line.working)
            stored_kind = kind
            if is_refund and line.amount_cents <= 0 and description.startswith("Not used: "):
                description = description.removeprefix("Not used: ")
                stored_kind = "unused_service"
            if bill.periods > 1 and description.startswith("Meter "):
                this_meter, _, description = description.partition(": ")
                if this_meter != meter:
                    meter = this_meter
                    next_source = 0

            revenue = self._service(bill, class_key)
            if kind == "estimate_correction":
                revenue = self._service(bill, self._estimated_class(bill, description) or class_key)
            elif kind in _FROM_CHARGES:
                found = _find_source(sources, next_source, kind, description)
                if found is not None:
                    revenue = sources[found].revenue
                    next_source = found if kind == "tariff" else found + 1
            yield {
                "bill_id": bill.id,
                "position": line.position,
                "kind": stored_kind,
                "book": f"revenue:{revenue}",
                "yearly_month": _MONTH_NAMES.index(line.working.split()[-1]) + 1
                if kind == "yearly"
                else None,
            }

    def _estimated_class(self, bill: sa.Row[Any], description: str) -> str | None:
        """Find the class that priced the estimate which a line corrects, if the policy still has it."""
        query = (
            "SELECT ends_on, class_key FROM usage_periods WHERE account_id = :account_id "
            "AND is_estimate AND ends_on <= :ends_on ORDER BY ends_on DESC, id DESC"
        )
        for period in self._rows(query, {"account_id": bill.account_id, "ends_on": bill.ends_on}):
            day = date.fromisoformat(str(period.ends_on))
            if description == f"Estimate to {_MONTH_NAMES[day.month - 1][:3]} {day.day}, corrected":
                return period.class_key if period.class_key in self.classes(bill.policy_version_id) else None
        return None

    def _service(self, bill: sa.Row[Any], class_key: str) -> str:
        return _clean(self.classes(bill.policy_version_id).get(class_key, {}).get("service", "water"))

    def _load_classes(self, version_id: int) -> dict[str, Settings]:
        text = self.db.scalar(sa.text("SELECT text FROM policy_versions WHERE id = :id"), {"id": version_id})
        return dict(tomllib.loads(text.removeprefix("\ufeff"))["classes"])

    def _list_sources(self, version_id: int, class_key: str, day: str) -> list[_Source]:
        """List what the rates in force on a day can give, and then what the class's other rates can."""
        settings = self.classes(version_id).get(class_key, {})
        newest_first = sorted(settings.get("rates", []), key=_effective_day, reverse=True)
        started = [rates for rates in newest_first if _effective_day(rates) <= day]
        to_come = [rates for rates in reversed(newest_first) if _effective_day(rates) > day]
        sources: list[_Source] = []
        for rates in [*started, *to_come]:
            for charge in rates["charges"]:
                revenue = _clean(charge.get("revenue") or settings.get("service", "water"))
                sources += [_Source(kind, re.compile(shape), revenue) for kind, shape in _shapes_of(charge)]
        return sources

    def _rows(self, query: str, values: dict[str, Any]) -> Sequence[sa.Row[Any]]:
        return self.db.execute(sa.text(query), values).all()


def _books_that_add_up(likely: Sequence[tuple[int, str]], credits: dict[str, int]) -> list[str]:
    """Give each line a book, so that each book's lines come to what it was credited.

    `likely` has each line's cents and its likeliest book. That is tried first, so it stands unless the sums
    forbid it, and later lines move before earlier ones. The true books add up, so there is always an answer.
    """
    books = list(dict.fromkeys([*credits, *(book for _, book in likely)]))

    @cache
    def place(position: int, left: tuple[int, ...]) -> tuple[str, ...] | None:
        if position == len(likely):
            return None if any(left) else ()
        if min(left) < sum(cents for cents, _ in likely[position:] if cents < 0):
            return None  # A book is over its total by more than the remaining credits can take off.
        cents, likeliest = likely[position]
        for book in sorted(books, key=lambda book: book != likeliest):
            after = list(left)
            after[books.index(book)] -= cents
            rest = place(position + 1, tuple(after))
            if rest is not None:
                return (book, *rest)
        return None

    found = place(0, tuple(credits.get(book, 0) for book in books))
    return [book for _, book in likely] if found is None else list(found)


def _kind_of(working: str) -> str:
    for kind, shape in _KINDS_BY_WORKING:
        if shape.match(working):
            return kind
    return "tariff"


def _shapes_of(charge: Settings) -> list[tuple[str, str]]:
    """List the kind of each line that a charge can give, with a pattern for its description."""
    label = re.escape(_clean(charge["label"]))
    match charge["kind"]:
        case "fixed" | "yearly":
            return [(charge["kind"], label)]
        case "blocks":
            later_blocks = [("usage", rf"{label}, (over \d|\d).*")] * (len(charge["blocks"]) - 1)
            return [("usage", rf"{label}(, first \d.*)?"), *later_blocks]
        case "bands":
            minimum_label = re.escape(_clean(charge.get("minimum_label", "Monthly minimum")))
            return [("fixed", minimum_label), ("usage", label)]
        case "capacity":
            return [("fee", f"{label} fee"), ("usage", rf"{label}, over \d.*")]
        case "winter_average":
            return [("usage", label)]
        case _:
            return [("tariff", ".*")]


def _find_source(sources: Sequence[_Source], start: int, kind: str, description: str) -> int | None:
    in_order: list[int] = [*range(start, len(sources)), *range(start)]
    for index in in_order:
        if sources[index].kind == kind and sources[index].description.fullmatch(description):
            return index
    return None


def _effective_day(rates: Settings) -> str:
    """Return it as in ISO, which sorts. A rarer form than `6/1/2026` is left for the ledger to settle."""
    written = str(rates["effective"])
    if american := re.fullmatch(r"(\d{1,2})[/-](\d{1,2})[/-](\d{4})", written):
        month, day, year = american.groups()
        return f"{year}-{int(month):02}-{int(day):02}"
    return written[:10]


def _clean(text: str) -> str:
    """Tidy a name as the release did when it loaded a policy."""
    kept = (letter for letter in text if letter.isspace() or unicodedata.category(letter) not in ("Cc", "Cf"))
    return " ".join(unicodedata.normalize("NFC", "".join(kept)).split())
