import pytest

from tests.support.files import PDF, upload

PERSON = {
    "name": "Sample Newcomer",
    "phone": "4055550102",
    "address": "9 Sample Spur",
    "class": "residential",
}


def apply(visitor, **answers):
    papers = {"licence": "L1", "deed": upload(PDF), "photo_id": upload()}
    return visitor.ask(
        "/apply/membership",
        **PERSON | papers | (answers if "parcel_id" in answers else {"is_llc": "no"} | answers),
    )


@pytest.fixture
def district(sqlite_utility):
    sqlite_utility.start("tri-county").add_account("0041")
    return sqlite_utility


@pytest.fixture
def approved(district):
    apply(district.applicant())
    district.pay("2026-01-20", 325, "0042")
    district.decide(extra="400")
    return district


@pytest.mark.long
def test_from_quote_to_meter_to_septic_approval(utility):
    utility.start("tri-county").add_account("0041")
    newcomer = utility.applicant().ask("/apply/quote", **PERSON)
    utility.decide(extra="400")
    assert "will cost $2,900.00, if you apply by Feb 19, 2026" in utility.messages("request")[-1].body
    utility.clock("2026-02-19T12:00")
    assert "is $2,900.00, as quoted" in apply(newcomer).text
    assert "has not been paid yet" in utility.decide().text
    newcomer.open("/").follow("Pay now").submit().submit().submit("Approve")
    utility.decide()
    assert utility.state(account="0042") == ("2575.00", "applied")
    utility.pay("2026-02-19", 2575, "0042")
    utility.close_order(number="M9", read="10")
    utility.bill("2026-03-19", 1010, "0042")
    assert utility.state(account="0042") == ("36.93", "active")
    utility.pay("2026-03-19", "36.93", "0042")
    newcomer.ask("/accounts/2/requests/new/septic", approval=upload(PDF))
    utility.decide()
    assert utility.state("2026-07-01T09:00", "0042")[1] == "active"
    assert "3 of 3" in newcomer.open("/requests/2").text


@pytest.mark.long
def test_a_quote_lapses_and_an_llc_is_commercial(district):
    newcomer = district.applicant().ask("/apply/quote", **PERSON)
    district.decide(extra="0")
    district.clock("2026-02-20T09:00")
    assert "line extension costs extra" in apply(newcomer).text
    assert (
        "Commercial membership for 10 Sample Spur is $4,000.00"
        in apply(newcomer, address="10 Sample Spur", is_llc="yes").text
    )


def test_one_membership_for_each_dwelling(district):
    assert "already has service" in apply(district.applicant(), address="0041 sample road").text


@pytest.mark.long
def test_unpaid_thirty_days_after_approval_it_is_canceled_and_the_fee_is_kept(approved):
    assert approved.state("2026-02-19T23:59", "0042") == ("2575.00", "applied")
    assert approved.state("2026-02-20T00:01", "0042") == ("0.00", "closed")


@pytest.mark.parametrize(("paid", "ledger"), [(325, ["charge", "payment"]), (0, ["charge", "reversal"])])
@pytest.mark.long
def test_a_refusal_refunds_nothing_and_leaves_no_debt(district, paid, ledger):
    apply(district.applicant())
    if paid:
        district.pay("2026-01-20", paid, "0042")
    district.decide("Decline it", reason="The line cannot carry it")
    assert [row["kind"] for row in district.export("ledger", "0042")] == ledger
    assert district.state(account="0042") == ("0.00", "closed")


@pytest.mark.long
def test_with_no_septic_approval_in_90_days_the_meter_is_locked_until_it_comes(approved):
    approved.pay("2026-01-20", 2575, "0042")
    approved.close_order(number="M9")
    assert approved.state("2026-04-20T23:59", "0042")[1] == "active"
    assert "or the meter is locked" in approved.messages("request")[-1].body
    assert approved.state("2026-04-21T00:01", "0042")[1] == "locked"
    approved.sign_in("new@example.com").ask("/accounts/2/requests/new/septic", approval=upload())
    approved.decide()
    assert approved.state(account="0042") == ("0.00", "active")


@pytest.mark.long
def test_the_septic_deadline_is_forecast_waits_for_the_office_and_returns_with_a_warning(approved):
    approved.pay("2026-01-20", 2575, "0042")
    approved.close_order(number="M9")
    approved.clock("2026-04-19T12:00")
    member = approved.sign_in("new@example.com")
    assert "Send us your septic approval by Apr 20, 11:59 pm" in member.text
    assert "by Apr 20, 11:59 pm to avoid shut-off" in approved.told("cutoff_warning")[-1]
    assert "missing septic approval" in approved.staff().open("/office/cutoffs").text
    member.follow("Send it now").submit(approval=upload()).sign()
    assert approved.state("2026-04-27T09:00", "0042")[1] == "active"
    approved.decide("Decline it", reason="It is not signed")
    assert approved.state("2026-04-30T23:59", "0042")[1] == "active"
    assert "by Apr 30, 11:59 pm to avoid shut-off" in approved.told("cutoff_warning")[-1]
    assert approved.state("2026-05-01T00:01", "0042")[1] == "locked"


def test_a_service_records_its_parcel_easement_and_well_and_a_parcel_has_one(sqlite_utility):
    utility = sqlite_utility.start("red-rock")
    utility.add_account(parcel_id="R-1")
    facts = {"class": "regular", "easement": "yes", "well": "unused"}
    newcomer = utility.applicant()
    assert "already has service" in apply(newcomer, parcel_id="r-1", **facts).text
    apply(newcomer, parcel_id="R-2", **facts)
    assert (
        "Parcel id R-2 Do you grant the district an easement, if it needs one? Yes"
        in utility.staff().open("/office/accounts/2").text
    )


def test_a_service_cannot_move_to_another_parcel_but_its_id_can_be_corrected(sqlite_utility):
    utility = sqlite_utility.start("red-rock")
    utility.add_account(parcel_id="R-1")
    utility.add_account("2", parcel_id="R-2")
    clerk = utility.staff().open("/office/accounts/1/edit")
    for other in ("R-3", ""):
        assert "belongs to parcel R-1, and cannot move" in clerk.submit(parcel_id=other).text
    assert "already has service: account 2" in clerk.submit(parcel_id="r-2", same_land="yes").text
    assert "cannot move" in clerk.submit(parcel_id="", same_land="yes").text
    assert clerk.page.select_one("#parcel_id").find_next("input")["name"] == "same_land"
    saved = clerk.submit(parcel_id="R-3", same_land="yes").text
    assert "Parcel id R-3" in saved and "R-3 is the same land as R-1" in saved


def test_staff_enter_one_for_someone_at_the_counter(district):
    papers = {"licence": "L1", "deed": upload(PDF), "photo_id": upload(), "is_llc": "no"}
    district.staff().ask("/office/apply/membership", **PERSON, **papers)
    assert district.code("0042")


@pytest.mark.long
def test_a_check_received_on_the_last_day_and_keyed_later_revives_it(approved):
    approved.clock("2026-02-21T09:00")
    approved.pay("2026-02-19", 2575, "0042")
    assert (approved.state(account="0042"), approved.orders()) == (
        ("0.00", "applied"),
        [("new_meter", "open")],
    )


@pytest.mark.parametrize("missing", ["deed", "photo_id"])
def test_an_application_needs_the_deed_and_a_photo_id(district, missing):
    assert "Choose a file" in apply(district.applicant(), **{missing: ""}).text
    assert district.export("balances", "0042") == []


def test_the_office_has_90_days_to_review_an_application(district):
    apply(district.applicant())
    assert "Decide by Apr 20" in district.staff().follow("Requests").text


@pytest.mark.long
def test_no_minimum_is_billed_for_the_time_before_the_meter_is_set(approved):
    approved.pay("2026-01-20", 2575, "0042")
    approved.clock("2026-04-01T09:00")
    approved.run("bill")
    approved.close_order(number="M9", read="0")
    approved.bill("2026-05-01", 0, "0042")
    assert approved.amounts("bill", "0042") == ["30.00"]


@pytest.mark.long
def test_coming_back_after_giving_up_a_membership_costs_a_new_one(district):
    district.member("0041").ask("forfeiture")
    district.decide()
    district.close_order(read_1="0")
    assert "0041 Sample Road is $2,500.00" in apply(district.applicant(), address="0041 Sample Road").text
