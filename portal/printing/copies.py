"""What one person's copy of a bill or a letter says, whatever its form."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from portal.accounts.pay_links import pay_link
from portal.accounts.tables import Account, Occupancy
from portal.billing.statement import Statement, charges_since_last_bill, statement_of
from portal.billing.tables import Bill
from portal.billing.wording import describe_period, describe_reads
from portal.core.contacts import address_lines
from portal.core.money import dollars
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import BLANK, Phrase, Words, joined, phrase, sentences
from portal.messaging.notices import legal_notices
from portal.messaging.tables import Notice
from portal.payments.autopay.mandates import autopay_on
from portal.payments.limits import limits_on
from portal.payments.online.terms import online_methods_for
from portal.policy.describe import describe_deadline
from portal.policy.describe_payments import describe_online_fees


@dataclass(frozen=True)
class Site:
    address: str
    takes_payments: bool
    is_sandbox: bool

    @property
    def sign_up_address(self) -> str:
        return f"{self.address}/register"


class Headline(NamedTuple):
    """The largest words on a bill."""

    label: Phrase
    figure: Words

    @property
    def on_one_line(self) -> Phrase:
        return joined(": ", self)


class Amount(NamedTuple):
    label: Phrase
    cents: int


@dataclass(frozen=True)
class MailPiece:
    """Anything printed for one person on an account."""

    step: Step
    site: Site
    account: Account
    reader: Occupancy | None  # None if nobody is on the account.
    shows_code: bool = True

    @property
    def name(self) -> Words:
        return self.reader.person.name if self.reader else phrase("Account holder")

    @property
    def addressee(self) -> list[Words]:
        return [self.name, *address_lines(self._mailing_address)]

    @property
    def language(self) -> str:
        return self.reader.person.language if self.reader else ""

    @cached_property
    def pay_address(self) -> str:
        """Blank if this account cannot pay online."""
        if self.site.takes_payments and online_methods_for(self.step, self.account.id):
            return self.site.address + pay_link(self.step, self.account.id)
        return ""

    @property
    def how_to_scan(self) -> Phrase:
        how = phrase("Point your phone’s camera at the code, or go to %(address)s", address=self.pay_address)
        return joined("\n", [how, describe_online_fees(self.step.policy)])

    @property
    def claim_code(self) -> str:
        """Blank if the reader has signed up, or if whoever is printing may not see the code."""
        if self.reader and self.shows_code:
            return self.reader.claim_code or ""
        return ""

    @cached_property
    def cash_only_warning(self) -> Phrase:
        limits = limits_on(self.step, self.account.id)
        return sentences(*(limit.explanation for limit in limits if limit.is_cash_only))

    @property
    def _mailing_address(self) -> str:
        if self.reader and self.reader.person.mailing_address:
            return self.reader.person.mailing_address
        premises = self.account.premises
        if premises.zip in premises.address:
            return premises.address
        return f"{premises.address} {premises.zip}".strip()


@dataclass(frozen=True)
class BillCopy:
    piece: MailPiece
    bill: Bill

    @cached_property
    def _statement(self) -> Statement:
        return statement_of(self.piece.step, self.bill.account_id, self.piece.reader)

    @property
    def is_canceled(self) -> bool:
        return self._statement.cancellation_of(self.bill) is not None

    @property
    def offers_online_payment(self) -> bool:
        return bool(self.piece.pay_address) and not self.is_canceled

    @property
    def headline(self) -> Headline:
        balance_cents = self.bill.balance_cents
        if self.is_canceled:
            return Headline(phrase("This bill is canceled"), phrase("Do not pay"))
        if balance_cents < 0:
            return Headline(phrase("Credit. Do not pay"), dollars(-balance_cents))
        return Headline(phrase("Balance"), dollars(balance_cents))

    @property
    def when_due(self) -> Phrase:
        bill = self.bill
        step = self.piece.step
        if self.is_canceled or bill.balance_cents <= 0:
            return BLANK
        if self._statement.open_items.balance_cents <= 0:
            return phrase(
                "You owe nothing as of %(date)s. Do not pay this again.", date=long_date(step.today)
            )
        if bill.previous_balance_cents > 0:
            return self._when_due_with_earlier_balance()
        if bill.due_on == bill.dated_on:
            return phrase("Due now.")
        return phrase("Due %(deadline)s.", deadline=self._deadline)

    @property
    def service(self) -> str:
        return self.piece.step.policy.classes[self.piece.account.class_key].service

    @property
    def legal_notices(self) -> list[Notice]:
        return legal_notices(self.piece.step, self.bill.entry.recorded_at, self.service)

    @property
    def period(self) -> Phrase:
        return describe_period(self.bill)

    @property
    def reads(self) -> list[Phrase]:
        unit = self.bill.unit
        lines = []
        for period in self.bill.periods:
            lines += [describe_reads(span, unit) for span in period.spans]
            if period.billed != period.used or len(period.spans) > 1:
                lines.append(
                    phrase("Billed: %(usage)s %(unit)s.", usage=number(period.billed, 6), unit=unit.label)
                )
        if any(period.is_estimate for period in self.bill.periods):
            lines.append(phrase("This read is an estimate. The next true read corrects it."))
        return lines

    @property
    def parts_of_balance(self) -> list[Amount]:
        """The new charges, and any balance from before them."""
        parts = [Amount(phrase("New charges"), self.bill.total_cents)]
        earlier_cents = self.bill.previous_balance_cents
        if earlier_cents > 0:
            parts.append(Amount(phrase("Unpaid from before"), earlier_cents))
        elif earlier_cents < 0:
            parts.append(Amount(phrase("Your credit"), earlier_cents))
        return parts

    @property
    def other_charges(self) -> list[Phrase]:
        """Fees and other charges that were posted since the bill before."""
        entries = charges_since_last_bill(self._statement, self.bill)
        return [joined(": ", [entry.full_description, dollars(entry.amount_cents)]) for entry in entries]

    @property
    def how_to_pay(self) -> Phrase:
        step = self.piece.step
        autopay = autopay_on(step, self.bill.account_id)
        if autopay and autopay.draft_at:
            return phrase(
                "Autopay is on, up to %(amount)s. It next runs on %(date)s.",
                amount=dollars(autopay.cap_cents),
                date=long_date(step.calendar.day_of(autopay.draft_at)),
            )
        return self.piece.cash_only_warning or phrase(
            "Make checks out to %(district)s, and write account %(number)s on them.",
            district=step.policy.district.name,
            number=self.piece.account.number,
        )

    @property
    def _deadline(self) -> Phrase:
        due_time = self.piece.step.policy.billing.due_time
        return joined(", ", [long_date(self.bill.due_on), describe_deadline(due_time)])

    def _when_due_with_earlier_balance(self) -> Phrase:
        """Say what was past due on the bill's own date, so that a copy printed later says the same."""
        bill = self.bill
        posted_at = bill.entry.effective_at
        overdue_cents = self._statement.open_items_at(posted_at).overdue_cents(
            self.piece.step.policy, posted_at
        )
        late_cents = min(overdue_cents, bill.previous_balance_cents)
        current_cents = bill.previous_balance_cents - late_cents
        if bill.due_on == bill.dated_on:
            new_charges = phrase("New charges are due now.")
        else:
            new_charges = phrase("New charges are due %(deadline)s.", deadline=self._deadline)
        if not late_cents:
            earlier = phrase(
                "The %(amount)s from before keeps its own due date.", amount=dollars(current_cents)
            )
            return sentences(new_charges, earlier)
        past_due = phrase("%(amount)s of this is past due.", amount=dollars(late_cents))
        if not current_cents:
            return sentences(past_due, new_charges)
        rest = phrase("The other %(amount)s keeps its own due date.", amount=dollars(current_cents))
        return sentences(past_due, new_charges, rest)
