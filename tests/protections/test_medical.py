import pytest

from tests.support.files import PDF, upload
from tests.support.moves import sell

TENANT = {"tenant_name": "Sample Tenant", "tenant_email": "tenant1@example.com"}


def certificate_form(clerk):
    return clerk.open("/office/accounts/1").follow("Medical certificate")


def certify(utility):
    return certificate_form(utility.staff()).submit(certified_by="Sample Clinic")


@pytest.mark.long
def test_it_brings_service_back_and_ends_by_itself_with_fresh_warnings(behind):
    utility = behind()
    assert utility.state("2026-01-27T09:00") == ("300.00", "locked")
    assert "Medical certificate through Feb 26, 2026" in certify(utility).text
    assert utility.state() == ("300.00", "active")
    assert "stops any shut-off for unpaid bills through Feb 26, 2026" in utility.member().text
    assert utility.state("2026-03-24T16:29") == ("300.00", "active")
    assert utility.sent("protection") == ["2026-01-27T09:00", "2026-02-21T09:00", "2026-02-27T00:00"]
    assert utility.sent("cutoff_warning")[-2:] == ["2026-03-17T09:00", "2026-03-23T09:00"]
    assert utility.state("2026-03-24T16:31") == ("300.00", "locked")


@pytest.mark.long
def test_a_renewal_adds_its_days_once_and_only_so_many_are_accepted(behind):
    clerk = behind().staff()
    sent = certificate_form(clerk).fill(certified_by="Sample Clinic")
    clerk.post(*sent)
    assert "through Feb 15, 2026" in clerk.post(*sent).text
    for last_day in ("Mar 17", "Apr 16"):
        renewal = certificate_form(clerk).fill(certified_by="Sample Clinic")
        assert f"Medical certificate through {last_day}, 2026" in clerk.post(*renewal).text
    path, fields = renewal
    fields["form_id"] = "another"
    assert "The next can be accepted from Jan 16, 2027" in clerk.post(path, fields).text


@pytest.mark.long
def test_it_brings_back_a_meter_that_was_removed(behind):
    utility = behind()
    assert utility.state("2026-04-17T09:00")[1] == "pulled"
    certify(utility)
    assert utility.state() == ("300.00", "active")


@pytest.mark.long
def test_a_tenant_sends_one_online_and_the_owner_learns_nothing_of_it(behind):
    utility = behind(**TENANT)
    utility.clock("2026-01-23T09:00")
    tenant = utility.member(role="tenant").ask(
        "medical", certified_by="Sample Clinic", certificate=upload(PDF)
    )
    request_path = tenant.path
    assert utility.state("2026-01-27T09:00") == ("100.00", "active")
    utility.decide()
    assert "Your medical certificate stops any shut-off" in tenant.open("/").text
    owner = utility.member()
    assert "The office has paused shut-off through Feb 26, 2026" in owner.text
    assert "edical" not in owner.text.replace("a medical certificate", "")
    assert owner.open(request_path).status == 404
    utility.clock("2026-02-28T09:00")
    told_of_it = {
        message.recipient for message in utility.messages() if "edical certificate" in message.subject
    }
    told_of_it |= {message.recipient for message in utility.messages("protection")}
    assert told_of_it == {"tenant1@example.com"}


@pytest.mark.long
def test_it_reconnects_prepay(behind):
    utility = behind(class_="electric", plan="prepay", balance="5", balance_due_date="")
    assert utility.state("2026-01-20T12:00")[1] == "locked"
    certify(utility)
    assert utility.state("2026-01-23T12:00")[1] == "active"


def test_it_is_refused_for_prepay_where_illness_delays_nothing(behind):
    utility = behind("trinity", plan="prepay", balance="5", balance_due_date="")
    assert "illness does not delay a prepay disconnection" in certificate_form(utility.staff()).text


@pytest.mark.long
def test_a_required_notice_is_given_again_with_all_its_days(behind):
    utility = behind("security", balance_due_date="2025-09-24", meter_size="3/4")
    utility.clock("2026-02-10T09:00")
    assert len(utility.sent("cutoff_notice")) == 1
    certify(utility)
    assert utility.state("2026-03-23T07:59")[1] == "active"
    assert utility.sent("cutoff_notice")[1].startswith("2026-03-13")
    assert utility.state("2026-03-23T08:01")[1] == "locked"


@pytest.mark.long
def test_it_ends_when_its_person_has_left(behind):
    utility = behind()
    certify(utility)
    utility.clock("2026-01-20T09:00")
    _seller, buyer = sell(utility, paid="150")
    utility.clock("2026-02-11T09:00")
    assert "paused" not in buyer.open("/").text
    assert "Medical certificate: moved out" in utility.staff().open("/office/accounts/1").text
