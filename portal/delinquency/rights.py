"""What a notice or a warning says that the member can do. It offers only what the policy has."""

from collections.abc import Iterator

from portal.accounts.forecast import NOT_FOR_MONEY, UpcomingKind
from portal.delinquency.case import CollectionsCase
from portal.language.phrases import Phrase, phrase, policy_label


def rights_before(case: CollectionsCase, loss: UpcomingKind, *, has_notice: bool) -> Iterator[Phrase]:
    if loss == UpcomingKind.FINE_SHUTOFF or loss in NOT_FOR_MONEY:
        return  # Each of these is help with a bill.
    requests = case.policy.requests
    is_cutoff = loss == UpcomingKind.CUTOFF
    if requests.hearing and is_cutoff and has_notice:
        yield phrase(
            "If you think you do not owe this, you can ask for a hearing, in writing or online, "
            "before the shut-off date. There is no shut-off until you have been heard."
        )
    if requests.rollover and is_cutoff and not _has_agreed_date(case):
        yield phrase("If you qualify, a rollover moves the shut-off to next month. Ask before that date.")
    if requests.extension and is_cutoff:
        yield phrase("You can ask for more time to pay.")
    if requests.payment_plan:
        yield phrase("You can ask for a payment plan.")
    if requests.medical and is_cutoff:
        yield phrase("If someone at home is seriously ill, a medical certificate can delay the shut-off.")
    if requests.dispute:
        yield phrase("You can dispute a recent bill in writing.")


def set_words(case: CollectionsCase) -> list[Phrase]:
    """Return the paragraphs that the policy adds to each notice and warning."""
    return [policy_label(paragraph) for paragraph in case.policy.delinquency.notice_words]


def _has_agreed_date(case: CollectionsCase) -> bool:
    return any(promise.is_firm and promise.not_before >= case.now for promise in case.promises)
