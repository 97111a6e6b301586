"""Dates that members were told, and the alert that gives each required notice."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"

# The first release keyed a notice's alert by the action's id and a date. One that had none gets a new key.
_FIND_ALERTS = """
UPDATE delinquency_actions SET alert_key = COALESCE(
    (
        SELECT MAX(alerts.key) FROM alerts
        WHERE alerts.account_id = delinquency_actions.account_id AND alerts.key LIKE
            delinquency_actions.account_id || :infix || delinquency_actions.id || :rest
    ),
    account_id || :colon || key
)
WHERE kind IN ('notice', 'pull_notice')
"""
# It counted a notice from when it was queued. A shut-off that it made stands, mailed or not.
_KEEP_PAST_SHUTOFFS = """
UPDATE delinquency_actions SET presumed_given_at = deadline
WHERE kind = :notice AND EXISTS (
    SELECT 1 FROM delinquency_actions AS loss
    WHERE loss.account_id = delinquency_actions.account_id AND loss.kind = :loss
        AND loss.undone_at IS NULL AND loss.deadline >= delinquency_actions.deadline
)
"""
# The rules then queue any letter that is missing, and save the dates that pages and warnings have given.
_REVIEW_THOSE_WHO_OWE = "UPDATE accounts SET review_at = reviewed_through WHERE review_at > reviewed_through"
_ROLLOVERS = sa.text(
    """
    SELECT account_id, notes, submitted_at, (
        SELECT COALESCE(MAX(id), 0) FROM ledger_entries WHERE ledger_entries.account_id = requests.account_id
    ) AS last_entry_id
    FROM requests WHERE kind = 'rollover' AND submitted_at IS NOT NULL
    """
).columns(notes=sa.JSON, submitted_at=sa.DateTime)


def upgrade() -> None:
    promises = op.create_table(
        "promises",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("account_id", sa.Integer(), sa.ForeignKey("accounts.id"), nullable=False, index=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("not_before", sa.DateTime(), nullable=False),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("last_entry_id", sa.Integer(), nullable=False),
        sa.Column("is_firm", sa.Boolean(), nullable=False),
        sa.Column("office_deadline", sa.DateTime()),
    )
    op.add_column("delinquency_actions", sa.Column("alert_key", sa.Text()))
    op.add_column("delinquency_actions", sa.Column("presumed_given_at", sa.DateTime()))
    op.execute(sa.text(_FIND_ALERTS).bindparams(infix=":notice:", rest=":%", colon=":"))
    for notice, loss in (("notice", "cutoff"), ("pull_notice", "pull")):
        op.execute(sa.text(_KEEP_PAST_SHUTOFFS).bindparams(notice=notice, loss=loss))
    op.execute(_REVIEW_THOSE_WHO_OWE)
    op.bulk_insert(promises, _agreed_dates())


def _agreed_dates() -> list[dict[str, object]]:
    return [
        {
            "account_id": rollover.account_id,
            "kind": "cutoff",
            "not_before": datetime.fromisoformat(rollover.notes["pay_by"])
            .astimezone(UTC)
            .replace(tzinfo=None),
            "made_at": rollover.submitted_at,
            "last_entry_id": rollover.last_entry_id,
            "is_firm": True,
        }
        for rollover in op.get_bind().execute(_ROLLOVERS)
        if rollover.notes.get("pay_by")
    ]
