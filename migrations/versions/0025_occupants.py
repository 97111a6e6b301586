"""An occupancy records when its owner took the account over, and the read from which its usage is its own."""

import sqlalchemy as sa
from alembic import op

revision = "0025"
down_revision = "0024"


def upgrade() -> None:
    op.add_column("occupancies", sa.Column("took_over_at", sa.DateTime()))
    op.add_column("occupancies", sa.Column("took_over_entry_id", sa.Integer()))
    op.add_column("occupancies", sa.Column("first_read_on", sa.Date()))
