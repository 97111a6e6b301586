import pytest

from tests.support.simulation import Simulation


@pytest.mark.long
def test_the_ledger_agrees_with_stripe_after_a_bad_month(utility):
    simulation = Simulation(utility, 70, seed=1, days=35, trouble=4)
    assert simulation.run() == []
    # A slow machine's own time-outs change the run, so only the common troubles are certain.
    common = ("429s", "dropped replies", "restarts", "lost webhooks", "repeated webhooks", "charges")
    assert [name for name in common if not simulation.met[name]] == []
    assert sum(simulation.met[name] for name in ("bank returns", "disputes", "dashboard refunds")) > 3
    # The audit can fail: one cent leaves Stripe, and the portal is not told.
    [untouched, *_] = (
        charge
        for charge in simulation.stripe.by_kind["charge"]
        if charge["status"] == "succeeded" and not (charge["amount_refunded"] or charge["disputed"])
    )
    simulation.stripe.refund(simulation.stripe.objects[untouched["payment_intent"]], 1)
    assert "Stripe has" in simulation.faults()[0]
