from datetime import date
from decimal import Decimal

from portal.metering.tables import Production
from portal.reports.enums import ColumnType
from portal.reports.rate_impact import AccountYear, Cost
from portal.reports.sheet import Column, Report, Tie
from portal.reports.water_loss import WaterMonth, percent_lost
from portal.web.office.report_pages import show_table

REPORT = Report(
    [
        Column("Day", ColumnType.DATE),
        Column("$ signs seen", ColumnType.QUANTITY),
        Column("# of cents", ColumnType.MONEY),
    ],
    [[date(2026, 1, 20), 1200, 1250], [date(2026, 1, 21), Decimal("0.5"), None], [None, 0, -50]],
    [],
)


def test_a_columns_type_says_whether_it_is_money_whatever_its_heading():
    assert list(REPORT.csv_rows()) == [
        ["Day", "$ signs seen", "# of cents"],
        ["2026-01-20", "1200", "12.50"],
        ["2026-01-21", "0.5", ""],
        ["", "0", "-0.50"],
    ]
    table = show_table(REPORT)
    assert [str(cell.text) for cell in table.rows[0]] == ["Jan 20, 2026", "1,200", "$12.50"]
    assert [str(cell.text) for cell in table.total_row] == ["Total", "", "$12.00"]


def test_a_long_report_is_cut_short_on_screen_but_not_in_its_total():
    table = show_table(Report([Column("Name"), Column("Paid", ColumnType.MONEY)], [["A", 1]] * 1001, []))
    assert (len(table.rows), table.is_cut_short, table.total_row[1].text) == (1000, True, "$10.01")


def test_a_tie_agrees_only_to_the_cent():
    assert Tie("Same", 100, 100).agrees
    assert not Tie("Off", 100, 101).agrees


def test_water_loss_counts_only_the_months_whose_production_is_known():
    production = Production(produced=Decimal(10_000), unbilled=Decimal(500))
    unknown = WaterMonth(date(2026, 2, 1), Decimal(9000), None)
    assert percent_lost([WaterMonth(date(2026, 1, 1), Decimal(8000), production), unknown]) == 15
    assert percent_lost([unknown]) is None


def test_a_change_of_more_than_half_either_way_is_pointed_out():
    changes = [Cost("", 1000, after).changes_by_over_half for after in (499, 500, 1500, 1501)]
    assert changes == [True, False, False, True]


def test_members_are_compared_by_the_bill_and_not_by_the_year():
    year = AccountYear(class_key="home", bills=4, before_cents=1000, after_cents=1400, used=Decimal(10_000))
    assert (year.usage_per_bill, year.rise_per_bill) == (2500, 100)
