"""A hold has a kind."""

import sqlalchemy as sa
from alembic import op

revision = "0023"
down_revision = "0022"


def upgrade() -> None:
    op.add_column("holds", sa.Column("kind", sa.Text(), nullable=False, server_default="office"))
    op.execute("UPDATE holds SET kind = 'request' WHERE id IN (SELECT hold_id FROM requests)")
