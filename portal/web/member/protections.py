"""What the dashboard tells one person of the account's help before a shut-off."""

from collections.abc import Sequence
from typing import NamedTuple

from portal.accounts.tables import Occupancy
from portal.district.instance import Step
from portal.language.phrases import Phrase
from portal.protections.notifications import explanation, may_read
from portal.protections.records import open_protections


class ShownProtection(NamedTuple):
    words: Phrase
    hold_id: int | None  # The hold that these words explain.


def protections_seen_by(step: Step, viewer: Occupancy) -> Sequence[ShownProtection]:
    return [
        ShownProtection(explanation(step, protection), protection.hold_id)
        for protection in open_protections(step, [viewer.account_id])
        if protection.lasts_through(step.today) and may_read(step, protection, viewer)
    ]
