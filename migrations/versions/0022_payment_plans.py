"""The terms of payment plans, the deadlines of fines and septic approvals, and holds that cover less."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    op.create_table(
        "plan_terms",
        sa.Column("plan_id", sa.Integer(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("ends_after_days", sa.Integer()),
        sa.Column("notice_days", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("plan_id", name="pk_plan_terms"),
        sa.ForeignKeyConstraint(["plan_id"], ["ledger_entries.id"], name="fk_plan_terms_plan_id"),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_plan_terms_account_id"),
    )
    op.create_index("ix_plan_terms_account_id", "plan_terms", ["account_id"])
    op.create_table(
        "service_conditions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("request_id", sa.Integer(), nullable=False),
        sa.Column("set_at", sa.DateTime(), nullable=False),
        sa.Column("deadline", sa.DateTime(), nullable=False),
        sa.Column("reconnect_fee_cents", sa.BigInteger(), nullable=False),
        sa.Column("met_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("id", name="pk_service_conditions"),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_service_conditions_account_id"),
        sa.ForeignKeyConstraint(["request_id"], ["requests.id"], name="fk_service_conditions_request_id"),
    )
    op.create_index("ix_service_conditions_account_id", "service_conditions", ["account_id"])
