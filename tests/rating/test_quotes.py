import gzip
import json
import shutil
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal import load_policy, rate_bill, rate_totals
from portal.policy.loader import parse_policy, policy_text
from tests.support.outside import ROOT, shared_file
from tests.support.utility import portal, table

DATA = ROOT / "tests" / "data"
TRI_COUNTY = load_policy("tri-county")


def quote(policy, class_, usage, *more):
    return portal("quote", "--policy", policy, "--class", class_, "--usage", usage, *more)


def test_every_expected_bill_matches_to_the_cent():
    rows = table(portal("quote", "--batch", DATA / "quotes.csv").stdout)
    assert len(rows) == len(table((DATA / "quotes.csv").read_text())) > 60
    assert [row for row in rows if row["total"] != row["expected"]] == []


def test_santa_monica_totals_what_rateparser_does(tmp_path):
    periods = table(gzip.decompress(shared_file("santa-monica/single-family.csv.gz").read_bytes()).decode())
    shutil.copy(DATA / "santa-monica.toml", tmp_path)
    lines = [f"santa-monica.toml,single-family,{period['usage']}" for period in periods]
    (tmp_path / "study.csv").write_text("\n".join(["policy,class,usage", *lines]))
    rows = table(portal("quote", "--batch", tmp_path / "study.csv").stdout)
    assert (len(rows), sum(Decimal(row["total"]) for row in rows)) == (91_862, Decimal("10325628.56"))


def test_json_has_the_lines_and_their_sum():
    bill = json.loads(quote("tri-county", "residential", "5000", "--json").stdout)
    assert [line["amount"] for line in bill["lines"]] == ["30.00", "6.93", "13.98", "14.06"]
    assert bill["lines"][3]["working"] == "2,000 gallons × $7.03 per 1,000 gallons"
    assert bill["total"] == "64.97"


@pytest.mark.parametrize(
    ("case", "total"),
    [
        ("red-rock regular 6999 --to 2026-06-01", "55.35"),
        ("red-rock regular 7000 --to 2026-01-02", "72.17"),
        ("red-rock regular 76000 --to 2026-06-01 --set capacity_units=1.5", "397.95"),
        ("sewer-rule-9 metered 0 --from 2026-06-01 --to 2026-06-20 --set meter_size=2", "59.38"),
        ("sewer-rule-9 metered 0 --set meter_size=1+1", "54.40"),
        ("sewer-rule-9 metered 25 --set cycle=bimonthly", "95.00"),
        ("sewer-rule-9 flat 0 --from 2026-04-01 --to 2026-05-24 --set cycle=bimonthly", "78.45"),
        ("sewer-rule-9 flat 0 --from 2026-04-01 --to 2026-05-25 --set cycle=bimonthly", "90.00"),
        ("sewer-rule-9 flat 0 --from 2026-04-01 --to 2026-06-06 --set cycle=bimonthly", "90.00"),
        ("sewer-rule-9 flat 0 --from 2026-04-01 --to 2026-06-07 --set cycle=bimonthly", "99.18"),
        ("sewer-rule-9 metered 0 --set meter_size=1.5", "60.00"),
        ("sewer-rule-9 flat 0 --from 2026-06-20 --to 2026-07-01 --set period=opening", "45.00"),
        ("security residential 0 --set meter_size=0.75", "49.04"),
    ],
)
def test_edges_of_each_tariff(case, total):
    assert json.loads(quote(*case.split(), "--json").stdout)["total"] == total


@pytest.mark.parametrize(
    ("case", "complaint"),
    [
        ("security residential 10 --set meter_size=2", "meter_size '2' has no price"),
        ("tri-county farm 10", "use residential, commercial or industrial"),
        ("tri-county residential -1", "cannot be negative"),
        ("tri-county residential 1 --from 2026-02-01 --to 2026-01-01", "must end after it starts"),
        ("red-rock regular 1 --set capacity_units=1.2", "in steps of 0.5"),
        ("red-rock regular 1 --set capacity_units=0.5", "1 or more"),
        ("nowhere residential 1", "There is no policy file 'nowhere'"),
    ],
)
def test_what_cannot_be_priced_is_refused_not_guessed(case, complaint):
    result = quote(*case.split())
    assert (result.exit_code, result.stdout) == (1, "")
    assert complaint in result.stderr


def test_a_bad_row_in_a_batch_does_not_stop_the_rest(tmp_path):
    (tmp_path / "a.csv").write_text(
        "policy,class,usage,note\ntri-county,farm,1,=1+1\ntri-county,residential,0,"
    )
    bad, good = table(portal("quote", "--batch", tmp_path / "a.csv").stdout)
    assert (bad["total"], bad["note"], good["total"], good["error"]) == ("", "'=1+1", "30.00", "")
    assert "farm" in bad["error"]


def test_rates_apply_from_their_effective_date():
    later = """
    [[classes.industrial.rates]]
    effective = 2026-07-01
    charges = [{ kind = "fixed", label = "Minimum", amount = 120 }]
    """
    policy = parse_policy(policy_text("tri-county") + later, "mine")
    days = date(2001, 1, 1), date(2026, 6, 30), date(2026, 7, 1)
    assert [rate_bill(policy, "industrial", 0, end=day).total_cents for day in days] == [10000, 10000, 12000]


@given(st.integers(0, 200_000), st.integers(0, 5000))
def test_using_more_never_costs_less(usage, more):
    low, high = (rate_bill(TRI_COUNTY, "industrial", n, end=date(2026, 6, 1)) for n in (usage, usage + more))
    assert low.total_cents <= high.total_cents


def test_the_manuals_example_runs(capsys):
    exec((ROOT / "docs" / "python-api.md").read_text().split("```")[1].removeprefix("python"))
    assert "Monthly minimum $30.00 a month 3000" in capsys.readouterr().out


def test_many_usages_are_rated_as_each_would_be():
    assert rate_totals(TRI_COUNTY, "residential", [5000, "0", Decimal(5000)], end=date(2026, 6, 1)) == [
        6497,
        3000,
        6497,
    ]
