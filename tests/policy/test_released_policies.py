"""A district's own policy file, written for an earlier release, must load and price as it did."""

import csv
import io

import pytest

from portal.policy.loader import load_policy, shipped_names
from tests.support.outside import ROOT
from tests.support.utility import portal, table

DATA = ROOT / "tests" / "data"
RELEASED = DATA / "releases" / "0.1.0-policies"


@pytest.mark.parametrize("name", ["example", "red-rock", "security", "sewer-rule-9", "tri-county", "trinity"])
def test_a_released_policy_file_loads_and_its_name_still_ships(name):
    assert load_policy(RELEASED / f"{name}.toml").classes
    assert name in shipped_names()


def test_the_released_policy_files_give_every_expected_bill(tmp_path):
    quotes = table((DATA / "quotes.csv").read_text())
    study = io.StringIO()
    writer = csv.DictWriter(study, list(quotes[0]))
    writer.writeheader()
    writer.writerows(quote | {"policy": RELEASED / f"{quote['policy']}.toml"} for quote in quotes)
    (tmp_path / "study.csv").write_text(study.getvalue())
    rated = table(portal("quote", "--batch", tmp_path / "study.csv").stdout)
    assert len(rated) > 60
    assert [row["total"] for row in rated] == [quote["expected"] for quote in quotes]
