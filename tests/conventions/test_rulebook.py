"""The index in tests/rulebook.toml has every published rule, and names only tests that exist."""

import re
import tomllib

from tests.support.outside import ROOT

TESTS = ROOT / "tests"
INDEX = tomllib.loads((TESTS / "rulebook.toml").read_text("utf-8"))
PUBLISHED = {
    "tri-county": ("TC", 16),
    "red-rock": ("RR", 13),
    "trinity": ("TP", 9),
    "sewer-rule-9": ("SR", 9),
    "security": ("SW", 12),
}


def exists(test):
    path, name = test.split("::")
    file = TESTS / path
    return file.is_file() and re.search(rf"^def {name}\(", file.read_text("utf-8"), re.MULTILINE)


def test_every_published_rule_has_a_test():
    for policy, (prefix, count) in PUBLISHED.items():
        tested = [rule for rule, tests in INDEX[policy].items() if tests]
        assert tested == [f"{prefix}{number}" for number in range(1, count + 1)]


def test_every_test_in_the_index_exists():
    named = {test for rules in INDEX.values() for tests in rules.values() for test in tests}
    assert sorted(test for test in named if not exists(test)) == []
