"""An alert names its bill, its notice and its detail, which were read from its key."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.add_column("messages", sa.Column("optional_ending", sa.Text(), nullable=False, server_default=""))
    op.add_column("alerts", sa.Column("bill_id", sa.Integer()))
    op.add_column("alerts", sa.Column("notice_id", sa.Integer()))
    op.add_column("alerts", sa.Column("detail", sa.Text()))

    _fill("bill_id", "CAST(substr(key, 6) AS INTEGER)", topic="bill_ready", prefix="bill:")
    _fill("detail", "'part_payment'", topic="payment_received", prefix="part:")
    _fill("detail", "'own_limit'", topic="high_usage", prefix="own:")
    _fill("detail", "'leak'", topic="high_usage", prefix="leak:")
    for notice_id in op.get_bind().scalars(sa.text("SELECT id FROM notices")).all():
        _fill("notice_id", str(notice_id), topic="district_notice", prefix=f"notice:{notice_id}:")


def _fill(column: str, value: str, *, topic: str, prefix: str) -> None:
    statement = sa.text(f"UPDATE alerts SET {column} = {value} WHERE topic = :topic AND key LIKE :pattern")
    op.execute(statement.bindparams(topic=topic, pattern=f"{prefix}%"))
