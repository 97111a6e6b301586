"""A member who qualifies asks for their bills to be due later."""

from portal.core.calendar import DAY, add_months
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase, plural, policy_label
from portal.payments.autopay.later_drafts import recheck_draft_time
from portal.policy import requests as settings
from portal.protections import later_due_date
from portal.protections.enums import ProtectionKind
from portal.protections.records import open_protections
from portal.requests.enums import Requester, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.values import Refusal

_RENEWABLE_MONTHS_AHEAD = 2


class LaterDueDate(RequestHandler):
    kind = RequestKind.LATER_DUE_DATE
    summary = phrase("Have more days to pay each bill, if you qualify.")
    asked_by = (Requester.OWNER, Requester.TENANT)
    rules: settings.LaterDueDate

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.LaterDueDate | None:
        return requests.later_due_date

    def applies(self) -> bool:
        return later_due_date.why_no_later_due_date(self.account) is None

    def refusal(self) -> Refusal | None:
        for current in open_protections(self.step, [self.account.id], ProtectionKind.LATER_DUE_DATE):
            assert current.last_day is not None
            renewable_on = add_months(current.last_day + DAY, -_RENEWABLE_MONTHS_AHEAD)
            if current.lasts_through(self.step.today) and self.step.today < renewable_on:
                reason = phrase("You already have one, through %(date)s.", date=long_date(current.last_day))
                return Refusal(reason, until=renewable_on)
        return None

    def effect(self) -> list[Phrase]:
        return [
            plural(
                "New bills are due %(count)s day later than usual, through %(date)s.",
                "New bills are due %(count)s days later than usual, through %(date)s.",
                self.policy.protections.later_due_date.extra_days,
                date=long_date(later_due_date.next_last_day(self.step)),
            ),
            phrase(
                "Late fees, reminders and autopay follow the new date. Bills you already have keep theirs."
            ),
        ]

    def promise(self) -> Phrase:
        return phrase("This is for %(who)s, and I qualify.", who=policy_label(self.rules.who))

    def apply(self) -> list[Phrase]:
        assert self.request.occupancy is not None
        reason = f"request {self.request.id}"
        later_due_date.give_later_due_date(self.step, self.request.occupancy, reason, self.key_for("later"))
        recheck_draft_time(self.step, self.account.id)
        return self.effect()
