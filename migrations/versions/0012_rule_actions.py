"""A delinquency action stores what it is about, which only its key said before."""

import tomllib
from datetime import date, datetime

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_actions = sa.table(
    "delinquency_actions",
    sa.column("id", sa.Integer),
    sa.column("key", sa.Text),
    sa.column("kind", sa.Text),
    sa.column("deadline", sa.DateTime),
    sa.column("about_key", sa.Text),
    sa.column("fee_position", sa.Integer),
    sa.column("oldest_due_on", sa.Date),
)
_policies = sa.table(
    "policy_versions",
    sa.column("id", sa.Integer),
    sa.column("text", sa.Text),
    sa.column("applied_at", sa.DateTime),
)


def upgrade() -> None:
    op.add_column("delinquency_actions", sa.Column("about_key", sa.Text()))
    op.add_column("delinquency_actions", sa.Column("fee_position", sa.Integer()))
    op.add_column("delinquency_actions", sa.Column("oldest_due_on", sa.Date()))

    connection = op.get_bind()
    fee_lists = _cutoff_fee_lists(connection)
    columns = (_actions.c.id, _actions.c.key, _actions.c.kind, _actions.c.deadline)
    changes = []
    for action_id, key, kind, deadline in connection.execute(sa.select(*columns)).all():
        if facts := _facts_in(key, kind, deadline, fee_lists):
            blank = {"about_key": None, "fee_position": None, "oldest_due_on": None}
            changes.append({"action_id": action_id, **blank, **facts})
    if changes:
        connection.execute(_actions.update().where(_actions.c.id == sa.bindparam("action_id")), changes)


def _facts_in(
    key: str, kind: str, deadline: datetime, fee_lists: list[tuple[datetime, list[str]]]
) -> dict[str, object]:
    match kind, key.split(":"):
        case "cleared", ["cleared", *cleared]:
            return {"about_key": ":".join(cleared)}
        case "late", ["late", missed, "returned", _payment_id]:
            return {"about_key": f"late:{missed}"}
        case "pull_notice", ["pull_notice", oldest_due_on, *_]:
            return {"oldest_due_on": date.fromisoformat(oldest_due_on)}
        case "cutoff_fee", ["cutoff", "returned", payment_id, *label]:
            position = _fee_position(":".join(label), deadline, fee_lists)
            return {"about_key": f"cutoff:returned:{payment_id}", "fee_position": position}
        case "cutoff_fee", ["cutoff", day, *label]:
            position = _fee_position(":".join(label), deadline, fee_lists)
            return {"about_key": f"cutoff:{day}", "fee_position": position}
        case _:
            return {}


def _cutoff_fee_lists(connection: sa.Connection) -> list[tuple[datetime, list[str]]]:
    """Return when each policy was applied and the labels of its cutoff fees, oldest first."""
    fee_lists = []
    versions = connection.execute(
        sa.select(_policies.c.applied_at, _policies.c.text).order_by(_policies.c.id)
    )
    for applied_at, text in versions:
        fees = tomllib.loads(text).get("delinquency", {}).get("cutoff", {}).get("fees", [])
        fee_lists.append((applied_at, [fee["label"].strip() for fee in fees]))
    return fee_lists


def _fee_position(
    label: str, charged_at: datetime, fee_lists: list[tuple[datetime, list[str]]]
) -> int | None:
    """Look first in the policy that was in force. A fee that no policy lists is still found by its key."""
    earlier = [labels for applied_at, labels in fee_lists if applied_at <= charged_at]
    later = [labels for applied_at, labels in fee_lists if applied_at > charged_at]
    for labels in [*reversed(earlier), *later]:
        if label in labels:
            return labels.index(label)
    return None
