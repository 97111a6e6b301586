import pytest

from tests.support.years.machine import POLICIES, play


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.long
def test_the_promises_hold_at_every_step_whatever_members_and_staff_do(sqlite_utility, policy):
    """Prepay's daily charges take most of the time, so here one policy has them. The benchmark has all."""
    met = play(
        sqlite_utility, policy, seed=1, months=6, size=5, with_prepay=policy == "trinity", page_share=0.25
    )
    assert met["bills"] and met["paid as shown: trusting"]
