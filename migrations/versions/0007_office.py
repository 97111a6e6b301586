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
        sa.PrimaryKeyConstraint("signature", name="pk_column_mappings"),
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
    op.add_column("accounts", sa.Column("yearly_month_owed", sa.Integer(), nullable=True))
    op.add_column("accounts", sa.Column("bills_cancelled", sa.Integer(), nullable=False, server_default="0"))
    op.add_column(
        "autopays", sa.Column("announced_cents", sa.BigInteger(), nullable=False, server_default="0")
    )
    op.add_column("logins", sa.Column("own_accounts", sa.Text(), nullable=False, server_default=""))
    op.add_column("meters", sa.Column("route", sa.Text(), nullable=False, server_default=""))
    op.add_column("meters", sa.Column("sequence", sa.Integer(), nullable=True))
    op.add_column(
        "payment_attempts",
        sa.Column("needs_bank_sign_in", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.add_column("reads", sa.Column("is_estimate", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column(
        "usage_periods", sa.Column("moved_back", sa.BigInteger(), nullable=False, server_default="0")
    )
    op.add_column(
        "usage_periods", sa.Column("is_estimate", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column(
        "usage_periods", sa.Column("is_cancelled", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column(
        "usage_spans", sa.Column("from_estimate", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column(
        "usage_spans", sa.Column("to_estimate", sa.Boolean(), nullable=False, server_default=sa.false())
    )
