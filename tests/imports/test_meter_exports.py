"""Other systems' files, against their published totals, and our own Green Button feed."""

from decimal import Decimal

import pytest
from sqlalchemy import func, select

from portal.imports import intervals
from portal.imports.enums import ImportKind
from portal.imports.grids import Source, find_grid
from portal.metering.tables import Interval, Read
from tests.support.outside import shared_file


def records(data):
    grid = find_grid(Source(data, "sample", ImportKind.INTERVALS, meter="M"), intervals.COLUMNS)
    return [dict(zip(grid.header, cells, strict=True)) for _, cells in grid.records]


def stored(utility):
    with utility.district.read() as step:
        return tuple(step.db.execute(select(func.count(), func.sum(Interval.used))).one())


@pytest.mark.parametrize(
    ("name", "customer_class", "total"),
    [
        ("TestGBDataOneYearDailyBinnedMonthly.xml", "electric", (444, Decimal("9917.817"))),
        ("15minLP_15Days.xml", "electric", (1340, Decimal("1397.734"))),
        ("Water.xml", "industrial", (2, 29_866_000)),
    ],
)
def test_green_button_samples(sqlite_utility, name, customer_class, total):
    sqlite_utility.start().add_account(class_=customer_class)
    sqlite_utility.run("import", "intervals", shared_file(f"greenbutton/{name}"))
    assert stored(sqlite_utility) == total


def test_a_sensus_cmep_day_sums_to_479_cubic_feet(sqlite_utility):
    file = shared_file("meter-reads/sensus-cmep.txt")
    found = records(file.read_bytes())
    assert (len(found), sum(Decimal(each["usage"]) for each in found)) == (24, 479)
    sqlite_utility.start("sewer-rule-9", "2026-07-01T09:00").add_account(meter=found[0]["meter"])
    sqlite_utility.run("import", "intervals", file)
    assert stored(sqlite_utility) == (24, Decimal("4.79"))


def test_a_beacon_export_gives_its_register(sqlite_utility):
    file = shared_file("meter-reads/beacon-360-report.csv")
    [row] = {(each["meter"], each["account"]) for each in records(file.read_bytes())}
    sqlite_utility.start("sewer-rule-9").add_account(row[1], meter=row[0], last_read_date="2000-01-01")
    sqlite_utility.run("import", "reads", file)
    with sqlite_utility.district.read() as step:
        assert step.db.scalar(select(func.max(Read.register))) == Decimal("227.6")


def test_a_members_green_button_file_holds_their_own_time_and_reads_back(utility):
    utility.start().add_account(tenant_name="Sample Tenant", tenant_since="2026-01-15")
    utility.load(
        "intervals", "account,start,minutes,usage\n1,2026-01-10 03:00,60,9\n1,2026-01-16 03:00,60,1.25"
    )
    utility.bill("2026-01-20", 5000, read_on="2026-01-15")
    owner, tenant = (utility.member(role=role).follow("Usage") for role in ("owner", "tenant"))
    [month] = records(owner.download("Green Button file, by bill"))
    assert (month["start"], month["usage"], month["unit"]) == ("2025-12-15T06:00:00+00:00", "5000", "gallons")
    assert [Decimal(each["usage"]) for each in records(owner.download("in detail"))] == [9, Decimal("1.25")]
    assert [each["start"] for each in records(tenant.download("in detail"))] == ["2026-01-16T09:00:00+00:00"]
