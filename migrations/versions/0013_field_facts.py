"""A work order has a key, so that a repeated one is not recognized by its wording."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("work_orders", sa.Column("key", sa.Text()))
