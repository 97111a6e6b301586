"""Each person reads a request in their own language, and what anyone typed stays as it was typed."""

import pytest

from portal.accounts.tables import Person
from portal.requests.catalog import handler_of
from portal.requests.enums import RequestKind
from portal.requests.tables import Request
from tests.support.files import upload
from tests.support.pseudo_language import english_in, english_on
from tests.support.released_requests import STORIES, Office

# What the stories type, and the names in their policies that no catalog has.
TYPED = """
    de la Cruz Septic Canceled Meter Unpaid Quoted Parcel Spur A pipe Too high Asked and refused
    Is it the final one Yes sprinkler Cracked hardship The check was mailed manager puddle
    noise More time cross connection
"""


def phrases_of(step, request):
    yield from (request.kind.label, request.status.label, *request.effect, *request.outcome)
    for event in request.events:
        yield from (event.who, event.text)
    for answer in request.shown_answers:
        yield from (answer.label, answer.text)
    yield from (file.label for file in request.uploads)
    if request.signatures:
        yield request.promise
    if request.is_approved:
        for stage in handler_of(step, request).progress():
            yield from (stage.label, stage.state)


@pytest.mark.long
@pytest.mark.parametrize("policy", STORIES)
def test_nothing_that_any_kind_stores_is_frozen_in_english(sqlite_utility, pseudo_language, policy):
    begin, carry_on = STORIES[policy]
    begin(sqlite_utility)
    carry_on(sqlite_utility)
    with sqlite_utility.district.read() as step:
        stored = [words for request in step.db.query(Request) for words in phrases_of(step, request)]
    assert english_in("\n".join(words.in_language(pseudo_language) for words in stored), TYPED) == set()


@pytest.mark.long
def test_two_people_and_the_office_each_read_one_request_in_their_own_language(
    sqlite_utility, pseudo_language
):
    utility = sqlite_utility.start()
    utility.add_account(
        name="de la Cruz", email="owner1@example.com", tenant_name="Sample Tenant", balance=-900
    )
    for day, register in [("2026-01-26", 5000), ("2026-02-26", 35_000)]:
        utility.bill(day, register)
    owner, tenant = utility.member(), utility.member(role="tenant")
    with utility.district.write() as step:
        for person in step.db.query(Person):
            person.language = pseudo_language
    owner.ask("leak_adjustment", what="a pipe", repaired_on="2026-02-20", may_spread="yes", proof=upload())
    typed = "de la Cruz a pipe Done Cedar Hollow Utility District Street OK"
    [invitation] = [m for m in utility.messages("request") if m.recipient == "tenant1@example.com"]
    assert "de la Cruz" in invitation.body
    assert english_in(invitation.body, typed) == set()
    tenant.open("/requests/1").sign("Sign")
    Office(utility).press("Send the question", question="Done.")
    assert "Asked: Done." in utility.staff().open("/office/requests/1").text
    assert "Done." in utility.messages("request")[-1].body
    assert english_in(utility.messages("request")[-1].body, typed) == set()
    owner.client.set_cookie("language", pseudo_language)
    owner.open("/requests/1")
    signed = [terms.extract().get_text() for terms in owner.page.select("main [lang=en]")]
    assert len(signed) == 2
    assert all("The leak is repaired." in terms for terms in signed)
    assert english_on(owner, typed) == set()


@pytest.mark.parametrize("policy", ["example", "red-rock", "sewer-rule-9", "tri-county", "trinity"])
def test_each_kinds_form_opens_in_spanish_whichever_settings_the_policy_leaves_out(sqlite_utility, policy):
    sqlite_utility.start(policy).add_account()
    member = sqlite_utility.member().submit("Español")
    for kind in RequestKind:
        for path in (f"/accounts/1/requests/new/{kind}", f"/apply/{kind}"):
            response = member.client.get(path)
            assert response.status_code in (200, 404), path
            assert "None" not in response.text, path


@pytest.mark.long
def test_a_payment_plan_is_in_the_members_language_from_its_form_to_its_end(sqlite_utility, pseudo_language):
    utility = sqlite_utility.start()
    utility.add_account(balance="300", balance_due_date="2026-01-15", email="owner1@example.com")
    with utility.district.write() as step:
        step.db.query(Person).one().language = pseudo_language
    member = utility.member()
    member.client.set_cookie("language", pseudo_language)
    typed = "Cedar Hollow Utility District Street OK"
    assert english_on(member.open("/accounts/1/requests/new/payment_plan"), typed) == set()
    assert english_on(member.submit(months="6"), typed) == set()
    member.sign()
    utility.decide()
    assert english_on(member.open("/"), typed) == set()
    assert member.page.select("#payment-plan")
    utility.clock("2026-01-29T09:00")
    letters = [message for message in utility.messages("past_due") if message.channel == "letter"]
    assert english_in(letters[-1].body, typed) == set()
