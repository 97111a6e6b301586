"""The reports that are a table."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Literal

from portal.district.instance import Step
from portal.policy.model import Policy
from portal.reports import activity, journal, owing, water_loss
from portal.reports.sheet import Report


@dataclass(frozen=True)
class Offer:
    title: str
    about: str
    covers: Literal["now", "day", "month", "year"]  # The last two are the usual length of its range.
    make: Callable[[Step, date, date], Report]


_OFFERS = {
    "ageing": Offer("Aging", "What each account owes, by days past its due date.", "day", owing.aging),
    "register": Offer(
        "Billing register", "Each bill posted or canceled.", "month", activity.billing_register
    ),
    "payments": Offer(
        "Payments by day and method",
        "By the day received. Returns, refunds and reversals are taken back on their own day.",
        "month",
        activity.payments_by_day,
    ),
    "adjustments": Offer(
        "Adjustments by author",
        "Each credit, waiver, canceled bill, refund and reversal, with its reason.",
        "month",
        activity.adjustments,
    ),
    "cutoffs": Offer("Cutoff list", "Who is about to lose service, and who has.", "now", owing.cutoff_list),
    "deposits": Offer(
        "Deposits held", "What the district holds for each member.", "day", owing.deposits_held
    ),
    "water-loss": Offer(
        "Water loss",
        "Gallons produced against gallons sold. "
        "Meters are not read on the first of the month, so trust a year over any one month.",
        "year",
        water_loss.water_loss,
    ),
    "journal": Offer(
        "Journal",
        "One balanced entry a day for the accountant's software, by the day keyed.",
        "month",
        journal.journal,
    ),
}


def reports_for(policy: Policy) -> dict[str, Offer]:
    return {
        key: each for key, each in _OFFERS.items() if key != "water-loss" or water_loss.water_classes(policy)
    }
