"""The one answer to "what do I pay?". Every page, paper, message and export takes its figures from here.

It is saved as JSON, with its forecast, so every field of either must be plain data: no phrases and no rows.
"""

from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import assert_never

from portal.accounts.forecast import CollectionsForecast, UpcomingAction


class Purpose(StrEnum):
    """What the amount that comes first is for."""

    NOTHING_DUE = "nothing_due"
    PAY_WHAT_IS_DUE = "pay_what_is_due"
    KEEP_SERVICE = "keep_service"
    RESTORE_SERVICE = "restore_service"


@dataclass(frozen=True)
class InstallmentDue:
    """As in "installment 2 of 6"."""

    number: int
    count: int
    unpaid_cents: int
    due_on: date


@dataclass(frozen=True)
class AmountDue:
    """A payment that is processing is not asked for again, and is no part of the balance until it clears."""

    # All that is overdue or falls due by the next due date. On prepay, what keeps or brings back service.
    pay_now_cents: int = 0
    due_on: date | None = None  # Of the part that is not past due. None if there is none, or it has no date.
    pay_by: datetime | None = None  # The last moment before not paying has a consequence.
    late_fee: UpcomingAction | None = None  # What missing `due_on` brings, unless service is lost first.
    past_due_cents: int = 0  # A part of `pay_now_cents`.
    past_due_since: date | None = None
    balance_cents: int = 0  # Negative for a credit.
    pending_cents: int = 0
    installments: tuple[InstallmentDue, ...] = ()  # Those that are part of `pay_now_cents`, earliest first.
    next_bill_cents: int = 0  # Owed besides, with the next bill.
    later_cents: int = 0  # Owed besides, on later dates.
    has_later_installments: bool = False
    is_behind: bool = False  # Something is overdue, a notice is running, or service is off for nonpayment.
    is_prepay: bool = False
    forecast: CollectionsForecast = field(default_factory=CollectionsForecast)

    @property
    def credit_cents(self) -> int:
        return max(-self.balance_cents, 0)

    @property
    def is_all_past_due(self) -> bool:
        return 0 < self.past_due_cents == self.pay_now_cents

    @property
    def after_due_cents(self) -> int | None:
        """What `pay_now_cents` becomes once the deadline of `late_fee` has passed."""
        late_fee = self.late_fee
        if late_fee is None:
            return None
        by_then = [action for action in self.forecast.coming if action.deadline <= late_fee.deadline]
        return self.pay_now_cents + sum(action.fee_cents for action in by_then if not action.ends_service)

    @property
    def restore_cents(self) -> int | None:
        """What must still be paid to get service back: 0 if a payment that is processing will do it.

        None if service is on, or if no payment brings it back.
        """
        if not self.forecast.restore_cents:
            return None
        return max(self.forecast.restore_cents - self.pending_cents, 0)

    @property
    def threat(self) -> UpcomingAction | None:
        """The loss of service, if it is the next thing to happen and paying what is due, or less, stops it.

        A bill that is not late yet is no threat, even where shut-off is the only consequence.
        A fine is one from the day that it is charged.
        """
        fine = self.forecast.fine
        if fine and (self.forecast.loss is fine or not self.is_behind):
            return fine
        loss = self.forecast.loss if fine else self.forecast.first
        if loss is None or not loss.ends_service or loss.pay_cents > self.pay_now_cents:
            return None
        return loss if self.is_behind or self.is_prepay or loss.pay_cents < self.pay_now_cents else None

    @property
    def purpose(self) -> Purpose:
        if self.restore_cents is not None:
            return Purpose.RESTORE_SERVICE
        if self.threat:
            return Purpose.KEEP_SERVICE
        return Purpose.PAY_WHAT_IS_DUE if self.pay_now_cents else Purpose.NOTHING_DUE

    @property
    def is_about_service(self) -> bool:
        """Whether the amount that comes first is what keeps service, or brings it back."""
        return self.purpose in (Purpose.KEEP_SERVICE, Purpose.RESTORE_SERVICE)

    @property
    def first_cents(self) -> int:
        """The amount to put first. When service is at stake it is what saves it: they may have no more."""
        purpose = self.purpose
        match purpose:
            case Purpose.RESTORE_SERVICE:
                return self.restore_cents or 0
            case Purpose.KEEP_SERVICE:
                assert self.threat is not None
                return self.threat.pay_cents
            case Purpose.PAY_WHAT_IS_DUE | Purpose.NOTHING_DUE:
                return self.pay_now_cents
            case _:
                assert_never(purpose)
