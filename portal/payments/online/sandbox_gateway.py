"""A sandbox's payment service. No card is asked for and no money moves: the tester picks each one's fate."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import assert_never

from sqlalchemy import func, select

from portal.core.calendar import DAY, add_months
from portal.core.clock import real_now
from portal.core.database import Table, insert_into
from portal.district.instance import District, Step
from portal.language.phrases import Phrase, phrase
from portal.ledger.enums import PaymentMethod
from portal.payments.enums import (
    AttemptStatus,
    FailureCode,
    ProviderPaymentStatus,
    ProviderReversalKind,
    SandboxFate,
    SavedMethodStatus,
)
from portal.payments.online import sandbox_books
from portal.payments.online.gateway import GatewayRefused, ProviderPayment, ProviderReversal, ProviderSetup
from portal.payments.tables import (
    Attempt,
    PaymentReversal,
    Payout,
    ProviderLine,
    SandboxCheckout,
    SandboxReversal,
    SavedMethod,
)

DAYS_TO_CLEAR = sandbox_books.DAYS_TO_CLEAR
_MONTHS_A_CARD_LASTS = 48


def fates_for(method: PaymentMethod) -> dict[SandboxFate, str]:
    """Return what the test page offers to save, with the name of each choice."""
    if method == PaymentMethod.CARD:
        return {
            SandboxFate.WORKS: "A card that works",
            SandboxFate.EXPIRING: "A card that expires this month",
            SandboxFate.DECLINED: "A card that will be declined",
            SandboxFate.NEEDS_AUTHENTICATION: "A card that will need authentication",
        }
    return {
        SandboxFate.WORKS: "A bank account that works",
        SandboxFate.INSUFFICIENT_FUNDS: "A bank account with no money in it",
    }


class SandboxGateway:
    """A `Gateway`, followed by what the payer, the bank and the provider's dashboard would do."""

    def __init__(self, district: District) -> None:
        self._district = district

    def start(self, attempt: Attempt) -> ProviderPayment:
        self._insert_once(
            SandboxCheckout,
            id=attempt.reference,
            total_cents=attempt.total_cents,
            expires_at=attempt.expires_at,
        )
        return self.state_of(attempt)

    def confirm(self, attempt: Attempt) -> None:
        saved = attempt.saved_method
        assert saved is not None
        fate = self._checkout(saved.reference).fate
        if fate == SandboxFate.EXPIRING:
            has_expired = saved.expires_on and saved.expires_on < self._day_of(self._now())
            fate = SandboxFate.EXPIRED if has_expired else SandboxFate.WORKS
        self.approve(attempt.reference, attempt.method, fate)

    def state_of(self, attempt: Attempt) -> ProviderPayment:
        checkout = self._checkout(attempt.reference)
        ready = ProviderPayment(
            ProviderPaymentStatus.READY,
            checkout_id=None if attempt.saved_method else checkout.id,
            id=sandbox_books.payment_id_for(checkout.id),
            total_cents=checkout.total_cents,
        )
        if checkout.paid_at is not None:
            label = attempt.method_label or _unsaved_label(attempt)
            return self._outcome_of(checkout, replace(ready, made_at=checkout.paid_at, label=label))
        if checkout.expires_at <= real_now():
            return replace(ready, status=ProviderPaymentStatus.EXPIRED)
        if attempt.saved_method:
            return ready
        return ProviderPayment(ProviderPaymentStatus.OPEN, checkout.id, f"/sandbox/checkout/{checkout.id}")

    def abandon(self, attempt: Attempt) -> None:
        with self._district.write() as step:
            step.db.get_one(SandboxCheckout, attempt.reference).expires_at = real_now()

    def reversals_of(self, payment_id: str) -> list[ProviderReversal]:
        query = select(SandboxReversal).filter_by(checkout_id=sandbox_books.checkout_id_for(payment_id))
        with self._district.read() as step:
            reversals = step.db.scalars(query.order_by(SandboxReversal.created_at)).all()
        return [_report_of(reversal) for reversal in reversals]

    def refund(self, payment_id: str, reversal: PaymentReversal) -> None:
        checkout_id = sandbox_books.checkout_id_for(payment_id)
        self.add_reversal(checkout_id, reversal.key, ProviderReversalKind.REFUND, reversal.total_cents)

    def start_setup(self, method: SavedMethod, email: str, return_url: str) -> ProviderSetup:
        self._insert_once(SandboxCheckout, id=method.reference, total_cents=0, expires_at=real_now() + DAY)
        return self.setup_of(method)

    def setup_of(self, method: SavedMethod) -> ProviderSetup:
        checkout = self._checkout(method.reference)
        if checkout.paid_at is None:
            status = SavedMethodStatus.OPEN if checkout.expires_at > real_now() else SavedMethodStatus.FAILED
            return ProviderSetup(status, checkout.id, f"/sandbox/save/{checkout.id}")
        months = 0 if checkout.fate == SandboxFate.EXPIRING else _MONTHS_A_CARD_LASTS
        end_of_last_month = add_months(self._day_of(checkout.paid_at), months, 31)
        return ProviderSetup(
            SavedMethodStatus.SAVED,
            checkout.id,
            customer_id="test",
            method_id=f"test-{checkout.id}",
            label=_saved_label(method),
            expires_on=end_of_last_month if method.is_card else None,
        )

    def forget(self, method: SavedMethod) -> None:
        """There is no number to erase."""

    def lines_since(self, moment: datetime) -> list[ProviderLine]:
        with self._district.read() as step:
            return [line for line in sandbox_books.lines_so_far(step) if line.created_at >= moment]

    def payouts_since(self, moment: datetime) -> list[Payout]:
        with self._district.read() as step:
            return [payout for payout in sandbox_books.payouts_so_far(step) if payout.created_at >= moment]

    def lines_in(self, payout: Payout) -> list[str]:
        with self._district.read() as step:
            return [line.id for line in sandbox_books.lines_by_payout_day(step)[payout.arrives_on]]

    def approve(
        self,
        checkout_id: str,
        method: PaymentMethod = PaymentMethod.CARD,
        fate: SandboxFate = SandboxFate.WORKS,
    ) -> None:
        """Do what the payer does on the test page."""
        with self._district.write() as step:
            checkout = step.db.get_one(SandboxCheckout, checkout_id, with_for_update=True)
            if checkout.paid_at is None and checkout.expires_at > real_now():
                checkout.paid_at = step.now
                checkout.fate = fate
                if method == PaymentMethod.BANK and checkout.total_cents:
                    checkout.clears_at = step.now + DAY * DAYS_TO_CLEAR

    def add_reversal(self, checkout_id: str, key: str, kind: ProviderReversalKind, cents: int) -> None:
        """Do what the payer's bank, or someone in the provider's dashboard, does. One key does it once."""
        left_cents = self._checkout(checkout_id).total_cents
        for other in self.reversals_of(sandbox_books.payment_id_for(checkout_id)):
            if other.id != key:
                left_cents -= other.cents - other.restored_cents
        if cents > left_cents:
            raise GatewayRefused("That is more than is left of the test payment.")
        self._insert_once(
            SandboxReversal, id=key, checkout_id=checkout_id, kind=kind, cents=cents, created_at=self._now()
        )

    def win_dispute(self, key: str) -> None:
        with self._district.write() as step:
            dispute = step.db.get(SandboxReversal, key)
            if dispute and dispute.restored_at is None:
                dispute.restored_at = step.now

    def _outcome_of(self, checkout: SandboxCheckout, payment: ProviderPayment) -> ProviderPayment:
        if checkout.clears_at and self._now() < checkout.clears_at:
            return replace(payment, status=ProviderPaymentStatus.PENDING)
        code = _failure_code_of(checkout.fate)
        if code is None:
            return replace(payment, status=ProviderPaymentStatus.PAID)
        failed = replace(payment, failure_code=code)
        if checkout.clears_at:
            return replace(
                failed, status=ProviderPaymentStatus.RETURNED, cost_cents=sandbox_books.RETURN_COST_CENTS
            )
        return replace(failed, status=ProviderPaymentStatus.DECLINED)

    def _insert_once(self, table: type[Table], **row: object) -> None:
        with self._district.write() as step:
            step.db.execute(insert_into(step.db, table).values(row).on_conflict_do_nothing())

    def _checkout(self, checkout_id: str) -> SandboxCheckout:
        with self._district.read() as step:
            return step.db.get_one(SandboxCheckout, checkout_id)

    def _now(self) -> datetime:
        with self._district.read() as step:
            return step.now

    def _day_of(self, moment: datetime) -> date:
        with self._district.read() as step:
            return step.calendar.day_of(moment)


def next_clearing(step: Step) -> datetime | None:
    """Return when the next test bank payment clears or is returned."""
    query = select(func.min(SandboxCheckout.clears_at)).where(SandboxCheckout.clears_at > step.now)
    return step.db.scalar(query)


def newly_cleared(step: Step) -> Sequence[str]:
    """Return the references of the attempts for which Stripe would have sent a webhook by now."""
    query = (
        select(Attempt.reference)
        .join(SandboxCheckout, SandboxCheckout.id == Attempt.reference)
        .where(Attempt.status == AttemptStatus.PENDING, SandboxCheckout.clears_at <= step.now)
    )
    return step.db.scalars(query).all()


def _failure_code_of(fate: SandboxFate) -> FailureCode | None:
    match fate:
        case SandboxFate.WORKS | SandboxFate.EXPIRING:
            return None
        case SandboxFate.EXPIRED:
            return FailureCode.EXPIRED_CARD
        case SandboxFate.DECLINED:
            return FailureCode.OTHER
        case SandboxFate.NEEDS_AUTHENTICATION:
            return FailureCode.AUTHENTICATION_REQUIRED
        case SandboxFate.INSUFFICIENT_FUNDS:
            return FailureCode.INSUFFICIENT_FUNDS
        case _:
            assert_never(fate)


def _report_of(reversal: SandboxReversal) -> ProviderReversal:
    if reversal.is_refund:
        return ProviderReversal(reversal.id, reversal.kind, reversal.cents, key=reversal.id)
    return ProviderReversal(
        reversal.id,
        reversal.kind,
        reversal.cents,
        restored_cents=reversal.cents if reversal.restored_at else 0,
        code=FailureCode.FRAUDULENT,
        cost_cents=sandbox_books.RETURN_COST_CENTS,
    )


def _unsaved_label(attempt: Attempt) -> Phrase:
    return phrase("Test card") if attempt.is_card else phrase("Test bank account")


def _saved_label(method: SavedMethod) -> Phrase:
    digits = f"{method.id % 10_000:04}"
    if method.is_card:
        return phrase("Test card ending %(digits)s", digits=digits)
    return phrase("Test bank account ending %(digits)s", digits=digits)
