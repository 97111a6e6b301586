"""Who gets copies of an account's shut-off warnings."""

from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy import select

from portal.accounts.tables import Occupancy, ThirdParty
from portal.district.instance import Step


def third_parties_by_account(step: Step, account_ids: Iterable[int]) -> defaultdict[int, list[ThirdParty]]:
    """Leave out any that was removed, or was named by someone who has since left."""
    query = select(ThirdParty).where(ThirdParty.account_id.in_(account_ids), ThirdParty.removed_at.is_(None))
    found = defaultdict(list)
    for third_party in step.db.scalars(query.order_by(ThirdParty.id)):
        if third_party.occupancy.covers(step.today):
            found[third_party.account_id].append(third_party)
    return found


def third_party_of(step: Step, occupancy: Occupancy) -> ThirdParty | None:
    return step.db.scalar(select(ThirdParty).filter_by(occupancy_id=occupancy.id, removed_at=None))
