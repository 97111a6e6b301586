"""A payment plan's terms, in plain words. An agreement and the dashboard use the same ones."""

from collections.abc import Iterator

from portal.core.money import dollars
from portal.core.wording import number
from portal.language.phrases import Phrase, phrase, plural, sentences
from portal.policy.requests import PaymentPlan


def payment_plan_terms(rules: PaymentPlan) -> Iterator[Phrase]:
    offer = [
        plural(
            "A payment plan spreads any debt over up to %(count)s month.",
            "A payment plan spreads any debt over up to %(count)s months.",
            rules.most_months,
        )
    ]
    if rules.least_installment:
        least = dollars(rules.least_installment)
        offer.append(phrase("An installment is at least %(amount)s.", amount=least))
    if rules.down_payment_percent:
        down_payment = plural(
            "A down payment of %(percent)s%% is due in %(count)s day.",
            "A down payment of %(percent)s%% is due in %(count)s days.",
            rules.down_payment_days,
            percent=number(rules.down_payment_percent, 4),
        )
        offer.append(down_payment)
    if rules.once_in_months:
        how_often = plural(
            "You can ask for one once in %(count)s month.",
            "You can ask for one once in %(count)s months.",
            rules.once_in_months,
        )
        offer.append(how_often)
    yield sentences(*offer)
    yield missed_installment_terms(rules.ends_after_days, rules.notice_days)


def missed_installment_terms(ends_after_days: int | None, notice_days: int) -> Phrase:
    if ends_after_days is None:
        return phrase("A missed installment is past due, like a bill, and can bring a shut-off.")
    if ends_after_days == 0:
        ending = phrase("If an installment or a new bill is late, the plan ends.")
    else:
        ending = plural(
            "If an installment or a new bill is %(count)s day late, the plan ends.",
            "If an installment or a new bill is %(count)s days late, the plan ends.",
            ends_after_days,
        )
    return sentences(ending, rest_falls_due(notice_days))


def rest_falls_due(notice_days: int) -> Phrase:
    return plural(
        "All that is left is then due in %(count)s day, and we tell you before any shut-off.",
        "All that is left is then due in %(count)s days, and we tell you before any shut-off.",
        notice_days,
    )
