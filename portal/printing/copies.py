"""What one person's copy of a bill or a letter says, whatever its form."""

from dataclasses import dataclass
from functools import cached_property

from portal.accounts.pay_links import pay_link
from portal.accounts.tables import Account, Occupancy
from portal.billing.notifications import describe_reads
from portal.billing.statement import Statement, charges_since_last_bill, statement_of
from portal.billing.tables import Bill
from portal.core.contacts import address_lines
from portal.core.money import dollars
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import long_date, short_date
from portal.messaging.notices import legal_notices
from portal.messaging.tables import Notice
from portal.payments.autopay.mandates import autopay_on
from portal.payments.limits import limits_on
from portal.payments.online.terms import methods_for
from portal.policy.describe import deadline_words
from portal.policy.describe_payments import online_fees


@dataclass(frozen=True)
class Site:
    address: str
    takes_payments: bool
    is_sandbox: bool


@dataclass(frozen=True)
class MailPiece:
    step: Step
    site: Site
    account: Account
    reader: Occupancy | None
    shows_code: bool = True

    @property
    def addressee(self) -> list[str]:
        premises, person = self.account.premises, self.reader and self.reader.person
        address = (
            person and person.mailing_address
        ) or f"{premises.address} {premises.zip * (premises.zip not in premises.address)}".strip()
        return [person.name if person else "Account holder", *address_lines(address)]

    @property
    def language(self) -> str:
        return self.reader.person.language if self.reader else ""

    @cached_property
    def pay_address(self) -> str:
        is_open = self.site.takes_payments and methods_for(self.step, self.account.id)
        return self.site.address + pay_link(self.step, self.account.id) if is_open else ""

    @property
    def scan_words(self) -> str:
        return (
            "Point your phone’s camera at the code, "
            f"or go to {self.pay_address}\n{online_fees(self.step.policy)}"
        ).strip()

    @property
    def code(self) -> str:
        return (self.reader and self.shows_code and self.reader.claim_code) or ""

    @cached_property
    def limit_words(self) -> str:
        return " ".join(
            each.words for each in limits_on(self.step, self.account.id) if each.kind == "cash_only"
        )


@dataclass(frozen=True)
class BillCopy:
    to: MailPiece
    bill: Bill

    @cached_property
    def _statement(self) -> Statement:
        return statement_of(self.to.step, self.bill.account_id, self.to.reader)

    @property
    def is_cancelled(self) -> bool:
        return self._statement.cancellation_of(self.bill) is not None

    @property
    def balance_cents(self) -> int:
        """On the bill's own date, so that a copy printed later says the same."""
        return self.bill.previous_balance_cents + self.bill.total_cents

    @property
    def headline(self) -> tuple[str, str]:
        if self.is_cancelled:
            return "This bill is canceled", "Do not pay"
        return ("Balance" if self.balance_cents >= 0 else "Credit. Do not pay"), dollars(
            abs(self.balance_cents)
        )

    @property
    def due_words(self) -> str:
        bill, step = self.bill, self.to.step
        if self.is_cancelled or self.balance_cents <= 0:
            return ""
        if self._statement.standing.balance_cents <= 0:
            return f"You owe nothing as of {long_date(step.today)}. Do not pay this again."
        when = (
            "now"
            if bill.due_on == bill.dated_on
            else f"{long_date(bill.due_on)}, {deadline_words(step.policy.billing.due_time)}"
        )
        if (before := bill.previous_balance_cents) <= 0:
            return f"Due {when}."
        posted_at = bill.entry.effective_at
        late = min(self._statement.open_items_at(posted_at).overdue_cents(step.policy, posted_at), before)
        return (
            f"{dollars(late)} of this is past due. " * bool(late)
            + f"New charges are due {when}."
            + f" The {dollars(before)} from before keeps its own due date." * (not late)
            + f" The other {dollars(before - late)} keeps its own due date." * (0 < late < before)
        )

    @property
    def service(self) -> str:
        return self.to.step.policy.classes[self.to.account.class_key].service

    @property
    def legal_notices(self) -> list[Notice]:
        return legal_notices(self.to.step, self.bill.entry.recorded_at, self.service)

    @property
    def period(self) -> str:
        return f"{short_date(self.bill.starts_on)} to {long_date(self.bill.ends_on)}"

    @property
    def reads(self) -> list[str]:
        lines = []
        for period in self.bill.periods:
            lines += [describe_reads(span, self.bill.unit) for span in period.spans]
            if period.billed != period.used or period.spans[1:]:
                lines.append(f"Billed: {number(period.billed, 6)} {self.bill.unit}.")
        if any(period.is_estimate for period in self.bill.periods):
            lines.append("This read is an estimate. The next true read corrects it.")
        return lines

    @property
    def totals(self) -> list[tuple[str, int]]:
        before = self.bill.previous_balance_cents
        earlier = [
            ("Unpaid from before" if before > 0 else "Your credit", before),
            ("Balance", self.balance_cents),
        ]
        return [("New charges", self.bill.total_cents), *(earlier if before else [])]

    @property
    def extras(self) -> list[str]:
        return [
            f"{each.description}: {dollars(each.amount_cents)}"
            for each in charges_since_last_bill(self._statement, self.bill)
        ]

    @property
    def paying_words(self) -> str:
        autopay, district = autopay_on(self.to.step, self.bill.account_id), self.to.step.policy.district
        if autopay and autopay.draft_at:
            day = long_date(self.to.step.calendar.day_of(autopay.draft_at))
            return f"Autopay is on, up to {dollars(autopay.cap_cents)}. It next runs on {day}."
        return (
            self.to.limit_words
            or f"Make checks out to {district.name}, and write account {self.to.account.number} on them."
        )
