"""A hold has a kind. An account can have protections, and third parties who get its warnings."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    op.add_column("holds", sa.Column("kind", sa.Text(), nullable=False, server_default="office"))
    op.execute("UPDATE holds SET kind = 'request' WHERE id IN (SELECT hold_id FROM requests)")
    op.add_column("ledger_entries", sa.Column("extra_days", sa.Integer(), nullable=False, server_default="0"))
    op.create_table(
        "protections",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("occupancy_id", sa.Integer()),
        sa.Column("hold_id", sa.Integer()),
        sa.Column("starts_at", sa.DateTime(), nullable=False),
        sa.Column("last_day", sa.Date()),
        sa.Column("ended_at", sa.DateTime()),
        sa.Column("outcome", sa.Text()),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("pledged_cents", sa.BigInteger(), nullable=False),
        sa.Column("expected_on", sa.Date()),
        sa.Column("extra_days", sa.Integer(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_protections_account_id"),
        sa.ForeignKeyConstraint(["occupancy_id"], ["occupancies.id"], name="fk_protections_occupancy_id"),
        sa.ForeignKeyConstraint(["hold_id"], ["holds.id"], name="fk_protections_hold_id"),
        sa.PrimaryKeyConstraint("id", name="pk_protections"),
        sa.UniqueConstraint("key", name="uq_protections_key"),
    )
    op.create_index("ix_protections_account_id", "protections", ["account_id"])
    op.create_table(
        "third_parties",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("occupancy_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("email", sa.Text(), nullable=False),
        sa.Column("mailing_address", sa.Text(), nullable=False),
        sa.Column("language", sa.Text(), nullable=False),
        sa.Column("named_at", sa.DateTime(), nullable=False),
        sa.Column("removed_at", sa.DateTime()),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_third_parties_account_id"),
        sa.ForeignKeyConstraint(["occupancy_id"], ["occupancies.id"], name="fk_third_parties_occupancy_id"),
        sa.PrimaryKeyConstraint("id", name="pk_third_parties"),
    )
    op.create_index("ix_third_parties_account_id", "third_parties", ["account_id"])
