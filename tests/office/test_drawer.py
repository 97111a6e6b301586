import pytest


@pytest.fixture
def clerk(utility):
    utility.start()
    for number in ("001", "002"):
        utility.add_account(number, name=f"Sample {number}", balance="100")
    return utility.staff()


def take(clerk, amount, method):
    return clerk.open("/office/accounts/1/payment").submit(amount=amount, method=method)


def test_a_batch_is_shown_with_names_and_then_posted_whole_and_once(utility, clerk):
    lines = {"account_1": "1", "amount_1": "60", "check_1": "501", "account_3": "9", "amount_3": "40"}
    assert (
        "The account on line 3 is not a known account number"
        in clerk.open("/office/drawer/checks").submit(**lines).text
    )
    assert "add up to $100.00, not $110.00" in clerk.submit(account_3="2", total="110").text
    assert "Sample 002" in clerk.submit(total="100").text
    assert "Not posted yet" in clerk.submit(amount_3="45", total="").text
    assert utility.balance("001") == "100.00"
    form = clerk.fill("Post 2 checks, $105.00")
    assert "2 checks $105.00" in clerk.post(*form).post(*form).text
    assert (utility.balance("001"), utility.balance("002")) == ("40.00", "55.00")


def test_a_check_keyed_twice_in_a_batch_is_queried(utility, clerk):
    twice = {
        f"{name}_{n}": value
        for n in (1, 2)
        for name, value in (("account", "1"), ("amount", "10"), ("check", "7"))
    }
    assert (
        "Line 2: Check payment (7) of $10.00 is already posted"
        in clerk.open("/office/drawer/checks").submit(**twice).text
    )
    assert utility.balance("001") == "100.00"
    clerk.submit()
    assert utility.balance("001") == "80.00"


@pytest.mark.long
def test_the_drawer_closes_to_a_slip_of_what_was_really_in_it(utility, clerk):
    take(clerk, "20", "cash")
    take(clerk, "7", "cash").follow("Reverse it").submit(cause="mistake", reason="Slip")
    take(clerk, "30", "check").follow("Move it").submit(account="2", reason="Other house").submit()
    utility.pay("2026-01-20", 11, account="002")
    stale = clerk.open("/office/drawer").fill(counted="20")
    take(clerk, "5", "money_order")
    assert "The drawer has changed" in clerk.post(*stale).text
    assert "The cash is $1.00 short" in clerk.submit(counted="19").text
    form = clerk.fill(note="Wrong change")
    assert "Total, with 2 checks $54.00" in clerk.post(*form).post(*form).text
    assert clerk.path == "/office/drawer/1"
    assert "To deposit $0.00" in clerk.open("/office/drawer").text
