"""An audit event has a type and values. Those from before are untyped, and keep their summary."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("audit_events", sa.Column("type", sa.Text(), nullable=False, server_default="untyped"))
    op.add_column("audit_events", sa.Column("values", sa.JSON(), nullable=False, server_default="{}"))
