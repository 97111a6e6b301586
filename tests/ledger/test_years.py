import pytest

from tests.support.years import POLICIES, play


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.long
def test_the_books_hold_at_every_step_whatever_members_and_staff_do(workspace, policy):
    """Prepay's daily charges take most of the time, so here one policy has them. The benchmark has all."""
    met = play(workspace, policy, runs=1, steps=16, with_prepay=policy == "trinity")
    assert met["bill entries"] and met["payments"]
