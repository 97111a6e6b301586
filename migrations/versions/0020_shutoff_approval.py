"""Shut-offs that wait for a clerk or a manager, the district's pauses, and accounts marked for winter."""

import sqlalchemy as sa
from alembic import op

revision = "0020"
down_revision = "0019"


def upgrade() -> None:
    op.add_column("delinquency_actions", sa.Column("awaited_kind", sa.Text()))
    op.add_column("delinquency_actions", sa.Column("approved_at", sa.DateTime()))

    op.add_column("instance", sa.Column("worker_seen_at", sa.DateTime()))
    op.add_column("instance", sa.Column("wait_cause", sa.Text()))
    op.add_column("instance", sa.Column("wait_since", sa.DateTime()))
    op.add_column("instance", sa.Column("wait_released_at", sa.DateTime()))
    op.add_column("instance", sa.Column("last_misdated_entry_id", sa.Integer()))
    op.execute(
        "UPDATE instance SET worker_seen_at ="
        " (SELECT ran_at FROM job_runs WHERE name = 'Deadlines, prepay and reminders')"
        " WHERE sandbox_now IS NULL"
    )

    op.create_table(
        "shutoff_pauses",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("starts_at", sa.DateTime(), nullable=False),
        sa.Column("ends_at", sa.DateTime()),
        sa.Column("planned_end", sa.DateTime()),
        sa.Column("season", sa.JSON()),
        sa.Column("restores_service", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_shutoff_pauses"),
    )
    op.create_table(
        "winter_marks",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("marked_at", sa.DateTime(), nullable=False),
        sa.Column("removed_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("id", name="pk_winter_marks"),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_winter_marks_account_id"),
    )
    op.create_index("ix_winter_marks_account_id", "winter_marks", ["account_id"])
