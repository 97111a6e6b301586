"""Each account's amount due is saved, and an alert knows which of its words give that amount.

The table starts empty. Readers work an amount out where none is saved, and every account's rules are
scheduled, so that the worker fills it.
"""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

_ACCOUNTS = sa.table("accounts", sa.column("review_at"), sa.column("reviewed_through"))


def upgrade() -> None:
    op.create_table(
        "amounts_due",
        sa.Column("account_id", sa.Integer, nullable=False),
        sa.Column("value", sa.Text, nullable=False),
        sa.Column("pay_now_cents", sa.BigInteger, nullable=False),
        sa.Column("policy_version_id", sa.Integer, nullable=False),
        sa.Column("entry_count", sa.Integer, nullable=False),
        sa.Column("holds_from", sa.DateTime, nullable=False),
        sa.Column("holds_until", sa.DateTime, nullable=True),
        sa.PrimaryKeyConstraint("account_id", name="pk_amounts_due"),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_amounts_due_account_id"),
        sa.ForeignKeyConstraint(
            ["policy_version_id"], ["policy_versions.id"], name="fk_amounts_due_policy_version_id"
        ),
    )
    op.create_index("ix_amounts_due_pay_now_cents", "amounts_due", ["pay_now_cents"])
    op.add_column("alerts", sa.Column("amount_words", sa.Text, nullable=False, server_default=""))
    op.execute(_ACCOUNTS.update().values(review_at=_ACCOUNTS.c.reviewed_through))
