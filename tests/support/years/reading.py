"""The last two promises: each day is billed once to someone, and all surfaces give the same amount."""

from portal.accounts.lookup import get_account
from portal.core.money import plain_dollars
from portal.identity.claims import link_login
from portal.identity.tables import Login
from tests.support import bill_surfaces
from tests.support.coverage_of_days import faults_in_coverage
from tests.support.receivers import bills_without_a_receiver
from tests.support.surfaces import Surfaces
from tests.support.utility import PASSWORD_HASH
from tests.support.years.world import BrokenPromise


def check_the_bills(step, account):
    if faults := [*faults_in_coverage(step, account), *bills_without_a_receiver(step, account.id, newest=2)]:
        raise BrokenPromise(3, " ".join(faults))


def check_the_surfaces(world, household):
    surfaces = surfaces_of(world, household)
    if surfaces is None:
        return
    world.met["accounts read on every surface"] += 1
    whole = surfaces.whole_amounts()
    form, asked = bill_as_read(world, household)
    if asked:
        whole[form] = plain_dollars(asked.cents)
    for amounts in (surfaces.first_amounts(), whole):
        if len(set(amounts.values())) > 1:
            raise BrokenPromise(4, f"the amounts differ: {amounts}")


def bill_as_read(world, household):
    """One form of the newest bill, and what it asks for. That is None if the owner has none to pay from."""
    utility = world.utility
    number = household.number
    form = world.random.choice(["web bill", "PDF", "postcard"])
    surfaces = surfaces_of(world, household)
    if surfaces is None or bill_surfaces.newest_bill_id(utility, number) is None:
        return form, None
    if surfaces.member.open(bill_surfaces.bill_path(utility, number)).status == 404:
        return form, None  # It was the last owner's.
    if form == "postcard":
        return form, bill_surfaces.asked_on_postcard(utility, number)
    read = bill_surfaces.asked_on_pdf if form == "PDF" else bill_surfaces.asked_on_web_bill
    return form, read(utility, number, surfaces.member)


def surfaces_of(world, household):
    """Sign in today's owner, once. None if the account has no owner."""
    with world.district.write() as step:
        owners = [each for each in get_account(step, household.id).occupants(step.today) if each.is_owner]
        if not owners:
            return None
        email = f"occupant{owners[0].id}@example.com"
        if email not in world.surfaces:
            login = Login(email=email, name="Sample", password_hash=PASSWORD_HASH)
            step.db.add(login)
            step.db.flush()
            contact = owners[0].person.email
            link_login(step, login, owners[0])
            owners[0].person.email = contact  # Looking must not change how they are reached.
    if email not in world.surfaces:
        world.surfaces[email] = Surfaces(world.utility, household.number, world.utility.sign_in(email))
    return world.surfaces[email]
