import pytest

from tests.support.utility import table


def report(utility, days="first_day=2026-01-01&last_day=2026-01-31"):
    return utility.staff().open(f"/office/reconciliation?{days}").submit("Read Stripe")


@pytest.mark.long
def test_refunds_and_disputes_whose_webhooks_never_came_are_found(live, pay_online, stripe_server, real_time):
    utility = live()
    first, second = pay_online(amount="60"), pay_online(amount="40")
    stripe_server.refund(first, 1000)
    stripe_server.dispute(second)
    for _ in range(2):
        real_time.add(minutes=15)
        utility.work()
    assert utility.balance() == "85.00"
    stripe_server.pay_out()
    text = report(utility).text
    assert "Stripe and the ledger agree" in text
    assert (
        "Payments $105.00 $105.00 $0.00 Refunds and voids -$10.00 -$10.00 $0.00 "
        "Returns and chargebacks -$42.50 -$42.50 $0.00"
    ) in text
    assert "Convenience fees from members $2.50 Stripe’s fees $18.64 Cost to the district $16.14" in text
    assert "Paid $52.50 $18.64 $33.86" in text


@pytest.mark.long
def test_each_difference_is_listed_and_together_they_explain_the_totals(live, pay_online, stripe_server):
    utility = live()
    ours = pay_online()
    stripe_server.line("charge", 7, 0, stripe_server.objects[ours["latest_charge"]])
    pay_online(amount="30", way="bank")
    stripe_server.charge(stripe_server.new_intent(5000, ["card"], {}))
    stripe_server.line("topup", 900)["description"] = "=1+1"
    stripe_server.pay_out()["amount"] += 1
    stripe_server.pay_out()["status"] = "failed"
    page = report(utility)
    for words in (
        "5 differences",
        "Stripe has $102.57 of this payment, and the ledger has $102.50",
        "a payment that the portal does not know. $50.00 is left",
        "belongs to no payment: =1+1",
        "carried lines that come to",
        "did not reach the bank",
        "A bank payment that is still processing. $32.50",
    ):
        assert words in page.text
    rows = table(page.open(f"{page.path}&csv=1").response.text)
    cents = {
        name: sum(round(float(row["difference"]) * 100) for row in rows if row["section"] == name)
        for name in ("total", "timing", "difference")
    }
    assert cents == {"total": 9157, "timing": 3250, "difference": 5907}


@pytest.mark.long
def test_a_payment_across_the_end_of_the_range_is_a_matter_of_timing(
    live, pay_online, stripe_server, real_time
):
    utility = live()
    real_time.set("2026-01-30T09:00-06:00")
    intent = pay_online(way="bank")
    real_time.set("2026-02-04T09:00-06:00")
    stripe_server.clear(intent)
    stripe_server.send_events(utility.app)
    page = report(utility)
    assert "agree on every payment" in page.text and "on different days. $102.50" in page.text
    assert "cannot be before the first day" in page.open("/office/reconciliation?last_day=2020-01-01").text


@pytest.mark.long
def test_the_sandbox_reconciles_too(owing):
    utility = owing()
    member = utility.member().open("/pay").submit().submit().submit("Approve")
    member.open("/pay").submit(amount="5", way="bank").submit().submit("return it")
    member.open("/sandbox/payments").submit("Charge it back").submit("The district wins")
    utility.clock("2026-01-31T09:00")
    text = report(utility).text
    assert "agree on every payment" in text and "$0.00 is not in a payout yet" in text
