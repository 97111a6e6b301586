"""Chooses what happens next, and checks the household that it happened to."""

from datetime import timedelta

from sqlalchemy import select

from portal.accounts.lookup import get_account
from portal.ledger.tables import Entry
from portal.operations.verify import find_faults
from portal.policy.loader import shipped_names
from portal.servicing.amount_due import wrongly_saved
from tests.support.years import events, month, moves, reading, relief
from tests.support.years.books import check_the_books
from tests.support.years.promises import Watcher
from tests.support.years.world import World

POLICIES = shipped_names()
_HOUSEHOLD_EVENTS = {
    events.pays_something: 12,
    events.a_check_comes_back: 3,
    events.the_member_asks: 5,
    events.the_office_decides: 1,
    events.bills_are_canceled: 1,
    events.the_office_waives_or_adjusts: 1,
    events.the_office_holds_the_account: 1,
    events.is_fined: 1,
    moves.someone_moves: 1,
    relief.the_clerk_sets_up_a_plan: 2,
    relief.the_clerk_ends_a_plan: 1,
    relief.is_protected: 1,
    relief.a_protection_is_ended: 1,
}
# How many times each happens in a month, on average.
_DISTRICT_EVENTS = {
    events.letters_are_mailed: 1.5,
    events.the_policy_is_edited: 0.3,
    events.the_worker_is_down: 0.4,
    relief.the_worker_is_down_for_long: 0.08,
    relief.shutoffs_are_paused: 0.08,
    relief.a_safeguard_is_switched: 0.15,
    relief.the_clerk_approves_the_list: 1.5,
}
_STORY_LINES = 60


def play(utility, policy, seed, *, months, size=4, with_prepay=False, page_share=1.0, favored=()):
    """Return a count of what the run met. Its "account days" are the days covered, times the accounts.

    Reading every page takes longer than all else, so `page_share` is the share of the checks that do.
    The events in `favored` happen ten times as often.
    """
    world = World(utility, policy, seed, size, with_prepay, page_share)
    world.after_each_stop = Watcher(world).look
    rows = []
    try:
        for _month in range(months):
            _play_a_month(world, favored)
            rows = _check_the_whole_ledger(world, rows)
    except AssertionError as failure:
        utility.should_verify = False
        if household := world.at_fault:
            failure.add_note(f"{policy}, seed {seed}: account {household.number}, who {household.habit}")
            failure.add_note("\n".join(household.story[-_STORY_LINES:]))
        raise
    world.met["account days"] = size * (world.now - world.began).days
    return world.met


def _play_a_month(world, favored):
    random = world.random
    ends_at = world.now + timedelta(days=random.choice([29, 30, 30, 31, 32]))
    month.read_the_meters(world)
    month.bill_everyone(world)
    present = [household for household in world.households if not household.has_left]
    for household in random.sample(present, k=min(len(present), 3)):
        _check(world, household)

    steps = _choose_steps(random, present, favored)
    moments = sorted(world.now + timedelta(hours=random.randrange(29 * 24)) for _step in steps)
    for moment, (event, household) in zip(moments, steps, strict=True):
        world.pass_time(moment - world.now)
        if household and household.has_left:
            continue
        event(world, household)
        world.settle()
        if random.random() < 0.3:
            month.work_the_orders(world)
        _check(world, household or random.choice(present))
    world.pass_time(ends_at - world.now)


def _choose_steps(random, households, favored):
    """Return a month's events in order, each with its household, or with None if it is the district's."""
    steps = []
    for event, times in _DISTRICT_EVENTS.items():
        chance = times * (10 if event in favored else 1) / 3
        steps += [(event, None) for _try in range(3) if random.random() < chance]
    weights = [weight * (10 if event in favored else 1) for event, weight in _HOUSEHOLD_EVENTS.items()]
    for event in random.choices(list(_HOUSEHOLD_EVENTS), weights, k=len(households)):
        steps.append((event, random.choice(households)))
    random.shuffle(steps)
    return steps


def _check(world, household):
    world.met["checks"] += 1
    world.at_fault = household
    with world.district.read() as step:
        account = get_account(step, household.id)
        check_the_books(world, step, household, account)
        reading.check_the_bills(step, account)
    if world.random.random() < world.page_share:
        reading.check_the_surfaces(world, household)


def _check_the_whole_ledger(world, rows_before):
    world.at_fault = None
    with world.district.read() as step:
        faults = list(find_faults(step))
        for account in wrongly_saved(step) if faults else []:
            world.at_fault = world.household_of(account.id)
        assert faults == [], faults
        rows = step.db.execute(select(Entry.__table__).order_by(Entry.id)).all()
    assert rows[: len(rows_before)] == rows_before, "An entry has changed."
    return rows
