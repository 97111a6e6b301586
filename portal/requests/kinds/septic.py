"""The septic approval that a new membership owes."""

from datetime import datetime, time

from portal.accounts.enums import ShutoffCause
from portal.core.calendar import DAY
from portal.delinquency.condition_service import mark_as_met, set_condition
from portal.fieldwork.shutoffs import end_shutoff
from portal.language.phrases import Phrase, phrase
from portal.policy import requests as settings
from portal.requests.enums import QuestionType, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.kinds.enums import MembershipStage
from portal.requests.kinds.membership import Membership
from portal.requests.questions import Question
from portal.servicing.account_rules import apply_account_rules


class Septic(RequestHandler):
    kind = RequestKind.SEPTIC
    summary = phrase("We need it for a new membership.")
    needs_signature = False

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Membership | None:
        return requests.membership

    def applies(self) -> bool:
        stages = [Membership.state.of(membership).stage for membership in self.others(RequestKind.MEMBERSHIP)]
        return MembershipStage.SEPTIC in stages and not self.others(self.kind)

    def questions(self) -> list[Question]:
        return [Question("approval", phrase("The septic approval"), QuestionType.FILE)]

    def effect(self) -> list[Phrase]:
        if self._is_locked:
            return [phrase("Your meter is unlocked once we have checked it.")]
        return [phrase("Your meter is not locked while we check it.")]

    def deadline(self) -> datetime | None:
        return self.asked_at if self._is_locked else None

    def on_signing(self) -> None:
        mark_as_met(self.step, self.account, ShutoffCause.SEPTIC)
        apply_account_rules(self.step, [self.account])

    def on_ending(self) -> None:
        """The deadline stands again. If it has passed meanwhile, there are a few days to be warned in."""
        if self._is_locked:
            return
        last_day = self.step.today + DAY * self.policy.delinquency.days_after_hold
        for membership in self.others(RequestKind.MEMBERSHIP):
            state = Membership.state.of(membership)
            if state.stage == MembershipStage.SEPTIC and state.due_at:
                deadline = max(state.due_at, self.calendar.at(last_day, time.max))
                set_condition(self.step, self.account, ShutoffCause.SEPTIC, membership.id, deadline)

    def apply(self) -> list[Phrase]:
        reason = "We have the septic approval."
        end_shutoff(self.step, self.account, ShutoffCause.SEPTIC, reason, self.key_for("on"))
        return [phrase("We have all that we need.")]

    @property
    def _is_locked(self) -> bool:
        return ShutoffCause.SEPTIC in self.account.shutoffs
