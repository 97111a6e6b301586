"""The language of each person, sign-in, online payment and message."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    for table, default in (("people", "en"), ("messages", "en"), ("logins", ""), ("payment_attempts", "")):
        op.add_column(table, sa.Column("language", sa.Text(), nullable=False, server_default=default))
