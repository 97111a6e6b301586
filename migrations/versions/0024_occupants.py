"""What an occupancy keeps of a change of hands, and which accounts have a bill that reached nobody."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0024"
down_revision = "0023"


def upgrade() -> None:
    op.add_column("occupancies", sa.Column("took_over_at", sa.DateTime()))
    op.add_column("occupancies", sa.Column("took_over_entry_id", sa.Integer()))
    op.add_column("occupancies", _flag("took_over_debts"))
    op.add_column("occupancies", sa.Column("moved_out_on", sa.Date()))
    op.add_column("occupancies", sa.Column("first_read_on", sa.Date()))
    op.add_column("accounts", _flag("has_unsent_bills"))

    # A leaver's code now opens their own records, and the old one may be on papers that they left behind.
    unused = "SELECT id FROM occupancies WHERE ends_on IS NOT NULL AND claim_code IS NOT NULL"
    replace = sa.text("UPDATE occupancies SET claim_code = :code WHERE id = :id")
    for occupancy_id in op.get_bind().scalars(sa.text(unused)).all():
        op.execute(replace.bindparams(code=_new_code(), id=occupancy_id))


def _flag(name: str) -> "sa.Column[bool]":
    return sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())


def _new_code() -> str:
    return "-".join("".join(secrets.choice("CDFGHJKMNPQRTVWX34679") for _ in range(4)) for _ in range(3))
