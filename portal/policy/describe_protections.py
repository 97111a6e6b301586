"""The help that a member can get before a shut-off, in plain words."""

from collections.abc import Iterator

from portal.language.phrases import Phrase, phrase, plural, policy_label, sentences
from portal.policy.model import Policy
from portal.policy.protections import MedicalTerms, Protections


def protection_terms(policy: Policy) -> Iterator[Phrase]:
    """The office has its tools under any policy. A default that the district never chose is left out."""
    rules = policy.protections
    usual = Protections()
    invites_requests = bool(policy.requests.medical or policy.requests.later_due_date)
    if invites_requests or rules.medical != usual.medical:
        yield _medical(rules.medical)
    if later := policy.requests.later_due_date:
        yield plural(
            "On request, bills are due %(count)s day later. This is for: %(who)s.",
            "On request, bills are due %(count)s days later. This is for: %(who)s.",
            rules.later_due_date.extra_days,
            who=policy_label(later.who),
        )
    if invites_requests or rules.pledge_grace_days != usual.pledge_grace_days:
        yield plural(
            "An agency's pledge stops a shut-off until its money comes, or is %(count)s day late.",
            "An agency's pledge stops a shut-off until its money comes, or is %(count)s days late.",
            rules.pledge_grace_days,
        )
    if invites_requests or rules.bankruptcy_days != usual.bankruptcy_days:
        yield plural(
            "Debt from before a bankruptcy filing is set aside, and there is no shut-off for %(count)s day.",
            "Debt from before a bankruptcy filing is set aside, and there is no shut-off for %(count)s days.",
            rules.bankruptcy_days,
        )
    if invites_requests or rules.reminder_days != usual.reminder_days:
        yield plural(
            "We tell you %(count)s day before such help ends.",
            "We tell you %(count)s days before such help ends.",
            rules.reminder_days,
        )
    if rules.notice_to_service_address:
        yield phrase("If your mail goes elsewhere, we also send notice of a shut-off to the service address.")


def _medical(terms: MedicalTerms) -> Phrase:
    lasts = plural(
        "A medical certificate stops a shut-off for %(count)s day.",
        "A medical certificate stops a shut-off for %(count)s days.",
        terms.days,
    )
    limit = plural(
        "We accept %(count)s certificate in 12 months.",
        "We accept %(count)s certificates in 12 months.",
        terms.renewals + 1,
    )
    return sentences(lasts, limit, phrase("It does not apply to prepay.") if terms.excludes_prepay else None)
