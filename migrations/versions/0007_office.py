"""Routes, estimates, cancelled bills, uploads and layouts, long tasks, deposits and the district's logo."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "column_mappings",
        sa.Column("signature", sa.Text(), nullable=False),
        sa.Column("positions", sa.JSON(), nullable=False),
        sa.Column("codes", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("signature", name="pk_column_mappings"),
    )
    op.create_table(
        "drawer_closes",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("closed_at", sa.DateTime(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("counted_cents", sa.BigInteger(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_drawer_closes"),
        sa.UniqueConstraint("key", name="uq_drawer_closes_key"),
    )
    op.create_table(
        "file_layouts",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("spans", sa.JSON(), nullable=False),
        sa.Column("skip_lines", sa.Integer(), nullable=False),
        sa.Column("line_start", sa.Text(), nullable=False),
        sa.Column("decimals", sa.Integer(), nullable=False),
        sa.Column("date_order", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_file_layouts"),
    )
    op.create_table(
        "logos",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("png", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_logos"),
    )
    op.create_table(
        "planned_changes",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("starts_at", sa.DateTime(), nullable=False),
        sa.Column("values", sa.JSON(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("error", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_planned_changes"),
        sa.UniqueConstraint("key", name="uq_planned_changes_key"),
    )
    op.create_table(
        "tasks",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("given", sa.JSON(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("done", sa.Integer(), nullable=False),
        sa.Column("total", sa.Integer(), nullable=False),
        sa.Column("tries", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_tasks"),
        sa.UniqueConstraint("key", name="uq_tasks_key"),
    )
    op.create_index("ix_tasks_status", "tasks", ["status"])
    op.create_table(
        "uploaded_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("layout", sa.Text(), nullable=False),
        sa.Column("meter", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("uploaded_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_uploaded_files"),
    )
    op.create_table(
        "water_production",
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("produced", sa.BigInteger(), nullable=False),
        sa.Column("unbilled", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("month", name="pk_water_production"),
    )
    op.create_table(
        "task_parts",
        sa.Column("task_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("found", sa.JSON(), nullable=False),
        sa.Column("file", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["task_id"], ["tasks.id"], name="fk_task_parts_task_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("task_id", "position", name="pk_task_parts"),
    )
    op.create_table(
        "drawer_items",
        sa.Column("entry_id", sa.Integer(), nullable=False),
        sa.Column("close_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["close_id"], ["drawer_closes.id"], name="fk_drawer_items_close_id"),
        sa.ForeignKeyConstraint(["entry_id"], ["ledger_entries.id"], name="fk_drawer_items_entry_id"),
        sa.PrimaryKeyConstraint("entry_id", name="pk_drawer_items"),
    )
    op.create_index("ix_drawer_items_close_id", "drawer_items", ["close_id"])
    op.add_column("accounts", sa.Column("yearly_month_owed", sa.Integer(), nullable=True))
    op.add_column("accounts", sa.Column("bills_cancelled", sa.Integer(), nullable=False, server_default="0"))
    op.add_column(
        "autopays", sa.Column("announced_cents", sa.BigInteger(), nullable=False, server_default="0")
    )
    op.add_column("instance", sa.Column("logo_key", sa.Text(), nullable=False, server_default=""))
    op.add_column("instance", sa.Column("setup_done", sa.Text(), nullable=False, server_default=""))
    op.add_column("logins", sa.Column("own_accounts", sa.Text(), nullable=False, server_default=""))
    op.add_column("meters", sa.Column("route", sa.Text(), nullable=False, server_default=""))
    op.add_column("meters", sa.Column("sequence", sa.Integer(), nullable=True))
    op.add_column(
        "payment_attempts",
        sa.Column("needs_bank_sign_in", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.add_column("policy_versions", sa.Column("reason", sa.Text(), nullable=False, server_default=""))
    op.add_column("reads", sa.Column("is_estimate", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column(
        "usage_periods", sa.Column("moved_back", sa.BigInteger(), nullable=False, server_default="0")
    )
    op.add_column(
        "usage_periods", sa.Column("is_estimate", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("usage_periods", sa.Column("class_key", sa.Text(), nullable=False, server_default=""))
    op.add_column(
        "usage_periods", sa.Column("is_cancelled", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column(
        "usage_spans", sa.Column("from_estimate", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column(
        "usage_spans", sa.Column("to_estimate", sa.Boolean(), nullable=False, server_default=sa.false())
    )
