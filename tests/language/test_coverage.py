"""A failure here names an English sentence that needs an entry in portal/language/es."""

import re
from collections import Counter

import pytest

from portal.language.pages import translate_page
from portal.language.translator import translation_of
from portal.policy.describe import describe_rates, describe_terms
from portal.policy.loader import load_policy

POLICIES = ["example", "red-rock", "security", "sewer-rule-9", "tri-county", "trinity"]


def figures(text):
    return Counter(re.findall(r"\$?\d+(?:[,.:]\d+)*", text))


def english_left_in(texts):
    left = set()
    for text in texts:
        spanish = translation_of(text, "es")
        assert figures(spanish.text) == figures(text), text
        left.update(spanish.unknown)
    return left


def english_left_on(visitor, paths):
    left = set()
    for path in paths:
        if not path.startswith("/sandbox") and visitor.open(path).response.mimetype == "text/html":
            spanish = translate_page(html := visitor.response.text, "es")
            assert figures(re.sub(r"&#\w+;", "", spanish.text)) == figures(re.sub(r"&#\w+;", "", html)), path
            left.update(spanish.unknown)
    return {words for words in left if "Sample" not in words}


@pytest.mark.parametrize("name", POLICIES)
def test_a_shipped_policys_rates_and_rules_are_all_translated(name):
    policy = load_policy(name)
    lines = [line for heading, terms in describe_terms(policy) for line in (heading, *terms)]
    for each in policy.classes.values():
        lines += [each.name, *(line for rates in each.rates for line in describe_rates(each, rates))]
    assert english_left_in(lines) == set()


def test_the_pages_and_alerts_from_a_bill_to_a_shut_off_are_all_translated(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account(email="owner1@example.com")
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    member, visitor = utility.member(), utility.visitor()
    left = english_left_on(member, member.crawl()) | english_left_on(visitor, visitor.crawl())
    for moment in ("2026-02-20T12:00", "2026-03-01T12:00"):
        utility.clock(moment)
        left |= english_left_on(member, ["/", "/accounts/1/pay", "/accounts/1/bills"])
    utility.pay("2026-03-01", 500)
    messages = utility.messages()
    assert {"bill_ready", "past_due", "cutoff_warning"} <= {each.topic for each in messages}
    assert left | english_left_in(text for each in messages for text in (each.subject, each.body)) == set()
