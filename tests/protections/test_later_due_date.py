import pytest


@pytest.fixture
def utility_with(utility):
    def start(edits=()):
        utility.start(edits=edits).add_account(email="owner1@example.com")
        return utility

    return start


def give(utility):
    return utility.staff().open("/office/accounts/1").follow("Later due date").submit(reason="Sample: age")


@pytest.mark.long
def test_the_reminder_the_late_fee_and_the_cutoff_all_follow_it(utility_with):
    utility = utility_with([("extra_days = 10", "extra_days = 5")])
    member = utility.member().ask("later_due_date")
    utility.decide()
    assert "New bills are due 5 days later than usual, through Jan 20, 2029" in member.open("/").text
    utility.bill("2026-01-26", 1000, read_on="2026-01-15")
    assert utility.state("2026-02-20T16:29") == ("36.93", "active")
    assert utility.sent("due_soon") == ["2026-02-17T09:00"]
    # The usual nine days from due date to cutoff are not cut to four.
    assert utility.state("2026-03-24T16:29") == ("40.62", "active")
    assert utility.state("2026-03-24T16:31")[1] == "locked"


@pytest.mark.long
def test_autopay_drafts_as_much_later_and_goes_back_when_it_ends(utility_with):
    utility = utility_with()
    member = utility.member().open("/accounts/1/autopay")
    member.submit("Set up", cap="200", agreed="yes", way="card").submit(fate="")
    give(utility)
    utility.bill("2026-01-26", 1000, read_on="2026-01-15")
    utility.clock("2026-02-11T09:00")
    utility.staff().open("/office/accounts/1").follow("End it").submit(reason="Sample")
    assert utility.state("2026-02-20T07:59")[0] == "36.93"
    assert utility.state("2026-02-20T08:01")[0] == "0.00"
    utility.bill("2026-02-26", 2000, read_on="2026-02-15")
    assert utility.state("2026-03-10T07:59")[0] == "36.93"
    assert utility.state("2026-03-10T08:01")[0] == "0.00"


@pytest.mark.long
def test_it_ends_by_itself_after_a_reminder(utility_with):
    utility = utility_with([("months = 36", "months = 1")])
    give(utility)
    utility.bill("2026-02-26", 1000, read_on="2026-01-15")
    assert utility.sent("protection") == ["2026-01-20T09:00", "2026-02-15T09:00", "2026-02-21T00:00"]
    assert utility.export("due")[0]["pay_by"] == "2026-03-15"


@pytest.mark.parametrize("asked_on", ["02-21", "03-20"])
@pytest.mark.long
def test_a_rollover_moves_the_cutoff_that_the_member_really_has(utility_with, asked_on):
    utility = utility_with([("extra_days = 10", "extra_days = 5")])
    give(utility)
    utility.bill("2026-01-26", 1000, read_on="2026-01-15")
    utility.clock(f"2026-{asked_on}T10:00")
    member = utility.member().ask("rollover")
    utility.decide()
    assert "by Apr 24, 4:30 pm to avoid shut-off" in member.open("/").text
