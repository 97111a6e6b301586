"""A ledger entry says what caused it, and keeps its working apart from its description."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("ledger_entries", sa.Column("cause", sa.Text(), nullable=False, server_default="unset"))
    op.add_column("ledger_entries", sa.Column("cause_id", sa.Integer()))
    op.add_column("ledger_entries", sa.Column("working", sa.Text(), nullable=False, server_default=""))
