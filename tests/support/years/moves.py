"""Someone leaves, and someone else comes a little later, in whichever way the policy has for that."""

from datetime import timedelta

from portal.accounts.enums import OccupantRole
from portal.accounts.lookup import get_account, lock_account
from portal.fieldwork.enums import OrderKind
from portal.ledger.balances import balance_of
from portal.requests.catalog import start_request
from portal.requests.enums import RequestKind
from tests.support.years import paperwork
from tests.support.years.month import bill_everyone, work_the_orders
from tests.support.years.paperwork import require
from tests.support.years.world import Habit


def someone_moves(world, household):
    with world.district.read() as step:
        offered = step.policy.requests
        account = get_account(step, household.id)
        has_tenant = any(not each.is_owner for each in account.occupants(step.today))
    if offered.move_out is None or account.is_prepay or not account.has_service:
        return
    if household.last_read_on == world.today:
        return
    role = OccupantRole.TENANT if has_tenant else OccupantRole.OWNER
    if not _move_out(world, household, role):
        return
    world.pass_time(timedelta(days=world.random.choice([0, 1, 1, 6])))
    if offered.move_in:
        _move_in(world, household, RequestKind.MOVE_IN, offered.move_out.closes_account)
    elif role == OccupantRole.OWNER:
        _move_in(world, household, RequestKind.TRANSFER, gets_own_account=False)


def _move_out(world, household, role):
    moves_before = world.met["move-outs"]
    with world.attempt("move-outs", household) as step:
        account = lock_account(step, household.id)
        owner = require([each for each in account.occupants(step.today) if each.is_owner])[0]
        handler = start_request(step, RequestKind.MOVE_OUT, world.manager(step), account, owner)
        [who] = [question for question in handler.questions() if question.name == "who"]
        leavers = [
            option for option in who.options if (option == OccupantRole.OWNER) == (role == OccupantRole.OWNER)
        ]
        paperwork.sign(handler, who=require(leavers)[0], last_day=step.today)
        paperwork.approve(step, handler.request.id)
    if world.met["move-outs"] == moves_before:
        return False
    household.register += 11 * world.scale
    work_the_orders(world, [OrderKind.FINAL_READ])
    world.settle()
    bill_everyone(world)
    return True


def _move_in(world, household, kind, gets_own_account):
    """The seller pays at the closing."""
    with world.district.read() as step:
        owed_cents = balance_of(step, household.id)
    if owed_cents > 0 and not gets_own_account:
        world.pay(household, owed_cents)
        world.settle()
    household.has_left = gets_own_account
    with world.attempt("move-ins", household) as step:
        address = get_account(step, household.id).premises.address
        handler = start_request(step, kind, world.manager(step), None, None)
        email = "" if household.habit == Habit.ON_PAPER else f"buyer{next(world.form_ids)}@example.com"
        paperwork.sign(
            handler, address=address, first_day=step.today, closing=step.today, email=email, is_llc="no"
        )
        paperwork.approve(step, handler.request.id, account=household.number)
        if gets_own_account:
            newcomer = world.take_in(step, handler.account.number, household.habit)
            newcomer.register = household.register
            newcomer.last_read_on = step.today
        household.told.clear()
