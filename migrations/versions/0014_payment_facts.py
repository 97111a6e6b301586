"""A mismatched payment keeps the amount that was taken, and a mandate keeps a copy to translate."""

import re

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

# The first release kept the amount only in this sentence.
_AMOUNT_TAKEN = re.compile(r"Stripe took \$([0-9,]+)\.([0-9]{2}) ")


def upgrade() -> None:
    op.add_column("payment_attempts", sa.Column("mismatched_cents", sa.BigInteger()))
    _fill_in_mismatched_amounts()
    op.add_column("autopays", sa.Column("translatable_mandate", sa.Text(), nullable=False, server_default=""))
    op.execute("UPDATE autopays SET translatable_mandate = mandate")
    op.execute(
        "UPDATE provider_payouts SET status = 'other' "
        "WHERE status NOT IN ('pending', 'in_transit', 'paid', 'failed', 'canceled')"
    )


def _fill_in_mismatched_amounts() -> None:
    connection = op.get_bind()
    mismatches = sa.text("SELECT id, failure FROM payment_attempts WHERE status = 'mismatch'")
    fill_in = sa.text("UPDATE payment_attempts SET mismatched_cents = :cents WHERE id = :id")
    for attempt_id, failure in connection.execute(mismatches).all():
        if amount := _AMOUNT_TAKEN.match(failure):
            cents = int(amount[1].replace(",", "")) * 100 + int(amount[2])
            connection.execute(fill_in, {"id": attempt_id, "cents": cents})
