"""What makes a shut-off wait, in plain words."""

from collections.abc import Iterator

from portal.language.dates import short_date
from portal.language.phrases import Phrase, phrase, policy_label, sentences, series
from portal.policy.model import Policy
from portal.policy.winter import WinterSeason

_LEAP_YEAR = 2024  # Only the month and the day are shown.


def waiting_terms(policy: Policy) -> Iterator[Phrase]:
    rules = policy.delinquency
    if rules.clerk_approves_shutoffs:
        yield phrase("After its deadline, a shut-off and its fees wait until the office has approved it.")
    if rules.winter_season:
        yield _winter_season(policy, rules.winter_season)


def _winter_season(policy: Policy, season: WinterSeason) -> Phrase:
    parts = [
        phrase(
            "From %(first_day)s through %(last_day)s, service is not shut off for an unpaid bill.",
            first_day=short_date(season.first_day.in_year(_LEAP_YEAR)),
            last_day=short_date(season.last_day.in_year(_LEAP_YEAR)),
        )
    ]
    if season.classes:
        names = series(policy_label(policy.classes[key].name) for key in season.classes)
        parts.append(phrase("That applies only to these classes: %(classes)s.", classes=names))
    if season.only_marked:
        parts.append(phrase("It covers only accounts that the office has approved for it."))
    return sentences(*parts)
