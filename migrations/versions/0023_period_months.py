"""A bill keeps its length in months, and an account the dates of its turn-offs and its time on prepay.

Older bills keep no length: their periods are measured by their dates when they are read. A turn-off that
is running counts from the account's last bill, and a pulled meter from the day that it was ordered out.
"""

import tomllib
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import sqlalchemy as sa
from alembic import op

revision = "0023"
down_revision = "0022"

_ACCOUNTS = sa.table(
    "accounts", sa.column("id"), sa.column("plan"), sa.column("status"), sa.column("shutoffs", sa.JSON())
)
_PERIODS = sa.table(
    "usage_periods", sa.column("account_id"), sa.column("ends_on", sa.Date()), sa.column("is_cancelled")
)
_ENROLLMENTS = sa.table(
    "prepay_enrolments",
    sa.column("account_id"),
    sa.column("enrolled_at", sa.DateTime()),
    sa.column("next_day", sa.Date()),
)
_ACTIONS = sa.table(
    "delinquency_actions",
    sa.column("account_id"),
    sa.column("kind"),
    sa.column("deadline", sa.DateTime()),
    sa.column("undone_at"),
)
_LONG_AGO = date(1900, 1, 1)
Spell = tuple[int, str, date, date | None]


def upgrade() -> None:
    op.add_column("bills", sa.Column("months", sa.Text()))
    op.add_column("usage_periods", sa.Column("months", sa.Text()))
    op.add_column(
        "reads", sa.Column("ends_occupancy", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("accounts", sa.Column("sewer_average_given_on", sa.Date()))
    op.add_column("prepay_enrolments", sa.Column("stays_on_through", sa.Date()))
    table = op.create_table(
        "service_spells",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("starts_on", sa.Date(), nullable=False),
        sa.Column("ends_on", sa.Date()),
        sa.PrimaryKeyConstraint("id", name="pk_service_spells"),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_service_spells_account_id"),
    )
    op.create_index("ix_service_spells_account_id", "service_spells", ["account_id"])

    connection = op.get_bind()
    policy = connection.scalar(sa.text("SELECT text FROM policy_versions ORDER BY id DESC LIMIT 1"))
    if policy is None:  # A new instance.
        return
    zone = ZoneInfo(tomllib.loads(policy)["district"]["time_zone"])
    spells = [*_on_prepay(connection, zone), *_turned_off(connection), *_pulled(connection, zone)]
    names = ("account_id", "kind", "starts_on", "ends_on")
    op.bulk_insert(table, [dict(zip(names, spell, strict=True)) for spell in spells])


def _on_prepay(connection: sa.Connection, zone: ZoneInfo) -> list[Spell]:
    query = sa.select(_ENROLLMENTS, _ACCOUNTS.c.plan).join(
        _ACCOUNTS, _ACCOUNTS.c.id == _ENROLLMENTS.c.account_id
    )
    return [
        (account_id, "prepay", _day_of(enrolled_at, zone), None if plan == "prepay" else next_day)
        for account_id, enrolled_at, next_day, plan in connection.execute(query)
    ]


def _turned_off(connection: sa.Connection) -> list[Spell]:
    last_billed_to = sa.select(sa.func.max(_PERIODS.c.ends_on)).where(
        _PERIODS.c.account_id == _ACCOUNTS.c.id, _PERIODS.c.is_cancelled == sa.false()
    )
    query = sa.select(_ACCOUNTS.c.id, _ACCOUNTS.c.shutoffs, last_billed_to.scalar_subquery())
    return [
        (account_id, kind, billed_to or _LONG_AGO, None)
        for account_id, shutoffs, billed_to in connection.execute(query)
        for kind in ("seasonal", "inactive")
        if kind in shutoffs
    ]


def _pulled(connection: sa.Connection, zone: ZoneInfo) -> list[Spell]:
    query = (
        sa.select(_ACTIONS.c.account_id, sa.func.max(_ACTIONS.c.deadline))
        .join(_ACCOUNTS, _ACCOUNTS.c.id == _ACTIONS.c.account_id)
        .where(_ACTIONS.c.kind == "pull", _ACTIONS.c.undone_at.is_(None))
        .where(_ACCOUNTS.c.status.in_(("pulled", "forfeited")))
        .group_by(_ACTIONS.c.account_id)
    )
    return [
        (account_id, "meter_out", _day_of(pulled_at, zone), None)
        for account_id, pulled_at in connection.execute(query)
    ]


def _day_of(stored: datetime, zone: ZoneInfo) -> date:
    return stored.replace(tzinfo=UTC).astimezone(zone).date()
