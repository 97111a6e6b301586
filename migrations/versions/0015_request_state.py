"""A request's state is typed, and its events have types.

Schema 0008 kept everything in `requests.notes`, as strings. What all kinds share moves to columns, and the
rest is rewritten with the fields of each kind's state. Facts that were kept only as English are read out of
it once, here. The English itself stays as it is.
"""

import json
import re
import tomllib
from datetime import date
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"

Notes = dict[str, str]
State = dict[str, Any]

_REQUESTS = sa.table(
    "requests",
    *(sa.column(name, sa.Integer) for name in ("id", "order_id")),
    *(sa.column(name, sa.Text) for name in ("kind", "status", "effect", "cosigner_role", "promise")),
    *(sa.column(name, sa.JSON) for name in ("answers", "notes", "shown_answers")),
    sa.column("about_day", sa.Date),
    sa.column("follow_up_failed", sa.Boolean),
)
_EVENTS = sa.table(
    "request_events", sa.column("id"), *map(sa.column, ("who", "text", "type", "actor", "typed_text"))
)
_ORDERS = sa.table(
    "work_orders", sa.column("id"), sa.column("scheduled_on", sa.Date), sa.column("appointment")
)
_PREMISES = sa.table("premises", sa.column("id"), sa.column("facts", sa.JSON))
_FIRST_TERMS = sa.text("SELECT terms FROM signatures WHERE request_id = :id ORDER BY id LIMIT 1")
_POLICY = sa.text("SELECT text FROM policy_versions WHERE id = (SELECT policy_version_id FROM instance)")

# By how the event's text starts. What follows the first three was typed.
_TYPED_EVENTS = {"Asked: ": "question_asked", "Answered: ": "question_answered", "Declined it: ": "declined"}
_OTHER_EVENTS = {
    "Signed it.": "submitted",
    "Signed and sent it.": "submitted",
    "Sent it.": "submitted",
    "Asked the ": "cosigner_asked",
    "Signed as the ": "cosigned",
    "Did not agree to it.": "cosigner_refused",
    "Approved it.": "approved",
    "Done.": "approved",
    "Withdrew it.": "withdrawn",
}
_OFFICE = "The office"
_FACT_NAMES = {
    "Do you grant the district an easement, if it needs one?": "easement",
    "Is there a private well?": "well",
}
_FACT_VALUES = {
    ("easement", "Yes"): "yes",
    ("easement", "No"): "no",
    ("well", "No"): "none",
    ("well", "Yes, in use"): "used",
    ("well", "Yes, not in use"): "unused",
}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def upgrade() -> None:
    op.add_column("requests", sa.Column("cosigner_role", sa.Text()))
    op.add_column("requests", sa.Column("shown_answers", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("requests", sa.Column("promise", sa.Text(), nullable=False, server_default=""))
    op.add_column("requests", sa.Column("about_day", sa.Date()))
    op.add_column(
        "requests", sa.Column("follow_up_failed", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("request_events", sa.Column("type", sa.Text(), nullable=False, server_default="progress"))
    op.add_column("request_events", sa.Column("actor", sa.Text(), nullable=False, server_default="member"))
    op.add_column("request_events", sa.Column("typed_text", sa.Text(), nullable=False, server_default=""))
    database = op.get_bind()
    for request in database.execute(sa.select(_REQUESTS)).all():
        columns = _request_columns(database, request)
        database.execute(_REQUESTS.update().where(_REQUESTS.c.id == request.id).values(columns))
    for event in database.execute(sa.select(_EVENTS)).all():
        database.execute(_EVENTS.update().where(_EVENTS.c.id == event.id).values(_event_columns(event)))
    for premises in database.execute(sa.select(_PREMISES)).all():
        if premises.facts:
            facts = _facts_by_name(premises.facts)
            database.execute(_PREMISES.update().where(_PREMISES.c.id == premises.id).values(facts=facts))


def _request_columns(database: sa.Connection, request: Any) -> dict[str, Any]:
    notes: Notes = request.notes
    terms = database.scalar(_FIRST_TERMS, {"id": request.id}) or ""
    return {
        "cosigner_role": notes.get("cosigner_role"),
        "shown_answers": json.loads(notes.get("shown", "[]")),
        "promise": _promise_in(terms),
        "about_day": date.fromisoformat(notes["about_day"]) if "about_day" in notes else None,
        "follow_up_failed": "error" in notes,
        "notes": _state_of(database, request),
        "answers": _answers_of(database, request),
    }


def _promise_in(terms: str) -> str:
    return terms.split("\n")[-1]


def _state_of(database: sa.Connection, request: Any) -> State:
    notes: Notes = request.notes
    if request.kind == "rollover":
        return {
            "to_pay_cents": _cents_after("By then you must pay", request.effect),
            "penalty_cents": _cents_after("That includes the", request.effect),
            "pay_by": notes.get("pay_by"),
        }
    if request.kind == "membership":
        return {
            "price_cents": int(notes.get("price", 0)),
            "is_quoted": notes.get("is_quoted") == "1",
            "engineering_fee_cents": int(notes.get("fee", 0)),
            "stage": notes.get("stage"),
            "due_at": notes.get("due"),
            "was_warned_of_septic": "warned" in notes,
            "was_locked_for_septic": "locked" in notes,
        }
    if request.kind == "move_out":
        return {
            "closes_account": notes.get("closes") == "1",
            "off_until": notes.get("off_until") or None,
            "is_read": "read" in notes,
            "last_entry_id": int(notes.get("read", 0)),
        }
    if request.kind == "prepay_enrolment":
        return {
            # A waived debt was listed here too, but its amount is what counts.
            "waived": [name for name in notes.get("waived", "").split() if not name.startswith("debt:")],
            "waived_debt_cents": int(notes.get("waived_debt", 0)),
            "carried_debt_cents": int(notes.get("debt", 0)),
        }
    if request.kind == "violation":
        return {
            "pay_by": notes.get("pay_by") or None,
            "reconnect_fee_cents": int(notes.get("reconnect", 0)),
            "was_shut_off": "off" in notes,
        }
    if request.kind == "quote":
        return {"total_cents": int(notes.get("total", 0)), "last_day": notes.get("last_day")}
    if request.kind == "paperless":
        return {"starts_on": notes.get("starts_on")}
    if request.kind == "turn_off":
        return {"explanation": notes.get("words", "")}
    if request.kind == "problem" and request.order_id:
        return _visit_told_of(database, request)
    return {}


def _cents_after(words: str, text: str) -> int:
    amount = re.search(words + r" \$([\d,]+\.\d\d)", text)
    return int(re.sub(r"\D", "", amount[1])) if amount else 0


def _visit_told_of(database: sa.Connection, request: Any) -> State:
    """Return the order's visit, if that is what the member last heard. Otherwise they are yet to be told."""
    order = database.execute(sa.select(_ORDERS).where(_ORDERS.c.id == request.order_id)).one()
    day = order.scheduled_on
    if day is None:
        return {}
    when = f"{_MONTHS[day.month - 1]} {day.day}, {order.appointment}".rstrip(", ")
    if request.notes.get("told") != f"we are coming on {when}.":
        return {}
    return {"visit_day": day.isoformat(), "appointment": order.appointment}


def _answers_of(database: sa.Connection, request: Any) -> dict[str, str]:
    """A listed charge was chosen by its label, and is now chosen by its position."""
    answers: dict[str, str] = request.answers
    if request.kind != "charge" or request.status != "draft":
        return answers
    policy = tomllib.loads(database.scalar(_POLICY))
    listed = policy.get("requests", {}).get("charge", {}).get("listed", [])
    for position, charge in enumerate(listed, 1):
        if " ".join(charge["label"].split()) == answers.get("which"):
            return answers | {"which": str(position)}
    return answers | {"which": ""}


def _event_columns(event: Any) -> dict[str, str]:
    columns = {"type": "progress", "typed_text": ""}
    for start, event_type in (_TYPED_EVENTS | _OTHER_EVENTS).items():
        if event.text.startswith(start):
            columns["type"] = event_type
            if start in _TYPED_EVENTS:
                columns["typed_text"] = event.text.removeprefix(start)
    if columns["type"] == "cosigner_refused":
        return columns | {"actor": event.who.removeprefix("The "), "who": ""}
    if event.who == _OFFICE:
        return columns | {"actor": "office", "who": ""}
    if event.who.startswith(f"{_OFFICE}, for "):
        return columns | {"actor": "office", "who": event.who.removeprefix(f"{_OFFICE}, for ")}
    return columns | {"actor": "member"}


def _facts_by_name(by_label: dict[str, str]) -> dict[str, str]:
    facts = {}
    for label, words in by_label.items():
        name = _FACT_NAMES.get(label, label)
        facts[name] = _FACT_VALUES.get((name, words), words)
    return facts
