"""What is left to do before a new district can work."""

from sqlalchemy import func, select

from portal.accounts.tables import Account
from portal.district.instance import Step
from portal.district.tables import Instance
from portal.identity.staff import current_staff

ITEMS = ("details", "look", "policy", "accounts", "staff", "letters")


def checklist(step: Step) -> dict[str, bool]:
    done = dict.fromkeys(step.db.get_one(Instance, 1).setup_done.split(), True)
    done["accounts"] = bool(step.db.scalar(select(func.min(Account.id))))
    done["staff"] = "staff" in done or len(current_staff(step)) > 1
    return {item: done.get(item, False) for item in ITEMS}
