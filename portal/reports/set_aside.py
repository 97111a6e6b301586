"""What is owed to the district but is in no member's balance: agencies' pledges, and debt in bankruptcy."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import joinedload

from portal.accounts.tables import Account
from portal.district.instance import Step
from portal.ledger import books
from portal.protections.enums import ProtectionKind
from portal.protections.set_aside import set_aside_cents
from portal.protections.tables import Protection
from portal.reports.enums import ColumnType
from portal.reports.ledger_queries import sum_of_postings
from portal.reports.sheet import Column, Report, Row, Tie

_COLUMNS = (
    Column("Account", ColumnType.ACCOUNT),
    Column("Name"),
    Column("Why"),
    Column("Agency or case", ColumnType.PROSE),
    Column("Since", ColumnType.DATE),
    Column("Amount", ColumnType.MONEY),
)


def debt_set_aside(step: Step, _first_day: date, _last_day: date) -> Report:
    cents_by_kind = {ProtectionKind.PLEDGE: 0, ProtectionKind.BANKRUPTCY: 0}
    query = (
        select(Protection)
        .where(Protection.ended_at.is_(None), Protection.kind.in_(cents_by_kind))
        .options(joinedload(Protection.account).selectinload(Account.occupancies))
        .order_by(Protection.kind, Protection.id)
    )
    rows: list[Row] = []
    for protection in step.db.scalars(query).all():
        account = protection.account
        kind = protection.kind
        cents = (
            protection.pledged_cents if kind == ProtectionKind.PLEDGE else set_aside_cents(step, protection)
        )
        cents_by_kind[kind] += cents
        since = step.calendar.day_of(protection.starts_at)
        rows.append([account, account.owner_name(step.today), kind.label, protection.reference, since, cents])
    ties = [
        Tie(
            "Pledged by agencies",
            cents_by_kind[ProtectionKind.PLEDGE],
            sum_of_postings(step, [books.PLEDGES]),
        ),
        Tie(
            "Set aside in bankruptcy",
            cents_by_kind[ProtectionKind.BANKRUPTCY],
            sum_of_postings(step, [books.BANKRUPTCIES]),
        ),
    ]
    return Report(_COLUMNS, rows, ties)
