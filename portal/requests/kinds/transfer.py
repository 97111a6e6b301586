"""A membership passes to the property's new owner."""

from datetime import date, datetime, timedelta

from portal.billing.run import preview_bills
from portal.core.calendar import add_months
from portal.core.errors import PortalError
from portal.core.money import dollars
from portal.fieldwork.shutoffs import end_shutoff
from portal.language.dates import long_date
from portal.ledger.balances import balance_of
from portal.metering.meters import open_reads
from portal.policy import requests as settings
from portal.requests.applicants import (
    ADDRESS,
    BUSINESS,
    PROOF_OF_OWNERSHIP,
    Application,
)
from portal.requests.questions import Question

_FRESH = timedelta(days=7)


class Transfer(Application):
    title = "Transfer a membership"
    summary = "You have bought a property that already has a meter."
    rules: settings.Transfer

    def questions(self) -> list[Question]:
        emergency = Question("emergency", "Emergency contact and phone", is_optional=True)
        business = BUSINESS if self.rules.business_class else []
        return [
            ADDRESS,
            Question("closing", "Closing date", "date"),
            *self.about_you(),
            emergency,
            *PROOF_OF_OWNERSHIP,
            *business,
        ]

    def effect(self) -> list[str]:
        others = "".join(
            f", or {dollars(cents)} if it is {self.policy.classes[key].name.lower()}"
            for key, cents in self.rules.by_class.items()
        )
        business = self.rules.business_class if self.yes("is_llc") else None
        return [
            f"The membership at {self.text('address')} is yours from {long_date(self._day)}.",
            f"The transfer fee is {dollars(self.rules.fee)}{others}. It is added to your first bill.",
            *(
                [f"As a business, you pay at least {self.policy.classes[business].name.lower()} rates."]
                if business
                else []
            ),
            "The account must be active, with nothing owing.",
        ]

    def promise(self) -> str:
        return (
            "I own this property from that day, what I have given here is true, "
            "and I accept the district's rules."
        )

    def staff_questions(self) -> list[Question]:
        return self.account_questions()

    def deadline(self) -> datetime:
        return self.calendar.at(self._day)

    def apply(self) -> list[str]:
        self.take_over(account := self.named_account())
        if self._day > self.step.today:
            raise PortalError(f"The sale closes on {long_date(self._day)}. Approve it then.")
        if account.status != "active" or account.plan != "standard":
            raise PortalError(
                f"Account {account.number} is not an active standard account, so it cannot be transferred."
            )
        if self._has_unbilled_usage():
            raise PortalError(
                "The seller's usage has not been read and billed. "
                f"Enter a move-out on account {account.number} first."
            )
        if (owed := balance_of(self.step, account.id)) > 0:
            raise PortalError(f"Account {account.number} owes {dollars(owed)}, which must be paid first.")
        old = self.policy.classes[account.class_key]
        new = self.class_for(account.class_key, self.rules.business_class)
        if new != account.class_key and self.policy.classes[new].unit == old.unit:
            account.class_key = new
        account.class_since = self._day  # The last owner's usage does not count toward an upgrade.
        self.replace_occupants(self._day, "owner", "tenant")
        self.move_in("owner", self._day)
        fee = self.rules.by_class.get(account.class_key, self.rules.fee)
        self.charge("fee", "Transfer of the membership", fee)
        end_shutoff(self.step, account, "moved_out", "The membership is transferred.", self.key_for("on"))
        name = self.policy.classes[account.class_key].name.lower()
        return [
            f"Account {account.number} is yours, at {name} rates.",
            f"The {dollars(fee)} fee is added to your first bill.",
        ]

    def _has_unbilled_usage(self) -> bool:
        """A meter that was locked at the move-out has used nothing since."""
        reads = [each for each in open_reads(self.step, [self.account.id]) if each.decision != "discarded"]
        is_fresh = "moved_out" in self.account.shutoffs or all(
            each.read_on >= self._day - _FRESH for each in reads
        )
        return not is_fresh or bool(preview_bills(self.step, self.account))

    @property
    def _day(self) -> date:
        return self.day("closing", add_months(self.day_asked, -12), add_months(self.day_asked, 3))
