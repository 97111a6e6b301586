"""A sandbox's payment service. No card is asked for and no money moves: the tester picks each one's fate."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from sqlalchemy import func, select

from portal.core.calendar import DAY, add_months
from portal.core.clock import real_now
from portal.core.database import Table, insert_into
from portal.core.money import percent_of
from portal.district.instance import District, Step
from portal.payments.online.gateway import GatewayRefused, Payment, ProviderReversal, Setup
from portal.payments.tables import (
    Attempt,
    PaymentReversal,
    Payout,
    ProviderLine,
    SandboxCheckout,
    SandboxReversal,
    SavedMethod,
)

# What a saved test method does when it is charged. All but the first two are Stripe's own codes.
FATES = {
    "card": {
        "": "A card that works",
        "expiring": "A card that expires this month",
        "generic_decline": "A card that will be declined",
        "authentication_required": "A card that will need authentication",
    },
    "bank": {"": "A bank account that works", "insufficient_funds": "A bank account with no money in it"},
}
DAYS_TO_CLEAR = 4
_PAID_OUT_AFTER = timedelta(days=DAYS_TO_CLEAR + 1)
_SAMPLE_FEE_PERCENT, _SAMPLE_RETURN_COST = Decimal(2), 500
_LABELS = {"card": "Test card", "bank": "Test bank account"}


class SandboxGateway:
    def __init__(self, district: District) -> None:
        self._district = district

    def start(self, attempt: Attempt) -> Payment:
        self._add(
            SandboxCheckout,
            id=attempt.reference,
            total_cents=attempt.total_cents,
            expires_at=attempt.expires_at,
        )
        return self.state_of(attempt)

    def confirm(self, attempt: Attempt) -> None:
        assert attempt.saved_method is not None
        fate = self._row(attempt.saved_method.reference).fate
        if fate == "expiring":
            with self._district.read() as step:
                fate = "expired_card" if (attempt.saved_method.expires_on or date.max) < step.today else ""
        self.approve(attempt.reference, attempt.method, fate)

    def state_of(self, attempt: Attempt) -> Payment:
        row, is_direct = self._row(attempt.reference), attempt.saved_method is not None
        facts = Payment("ready", None if is_direct else row.id, "", f"test-{row.id}", row.total_cents)
        if row.paid_at is None:
            if row.expires_at <= real_now():
                return replace(facts, status="expired")
            return facts if is_direct else Payment("open", row.id, f"/sandbox/checkout/{row.id}")
        facts = replace(facts, made_at=row.paid_at, label=attempt.card or _LABELS[attempt.method])
        if row.clears_at and self._now() < row.clears_at:
            return replace(facts, status="pending")
        if row.fate and row.clears_at:
            return replace(facts, status="returned", failure=row.fate, cost_cents=_SAMPLE_RETURN_COST)
        return replace(facts, status="declined" if row.fate else "paid", failure=row.fate)

    def abandon(self, attempt: Attempt) -> None:
        with self._district.write() as step:
            step.db.get_one(SandboxCheckout, attempt.reference).expires_at = real_now()

    def movements(self, payment_id: str) -> list[ProviderReversal]:
        with self._district.read() as step:
            query = select(SandboxReversal).filter_by(checkout_id=payment_id.removeprefix("test-"))
            rows = step.db.scalars(query.order_by(SandboxReversal.created_at)).all()
        return [
            ProviderReversal(row.id, "refund", row.cents, key=row.id)
            if row.kind == "refund"
            else ProviderReversal(
                row.id,
                "dispute",
                row.cents,
                row.cents * bool(row.restored_at),
                "fraudulent",
                _SAMPLE_RETURN_COST,
            )
            for row in rows
        ]

    def refund(self, payment_id: str, takeback: PaymentReversal) -> None:
        self.take_back(payment_id.removeprefix("test-"), takeback.key, "refund", takeback.total_cents)

    def start_setup(self, method: SavedMethod, email: str, return_url: str) -> Setup:
        self._add(SandboxCheckout, id=method.reference, total_cents=0, expires_at=real_now() + DAY)
        return self.setup_of(method)

    def setup_of(self, method: SavedMethod) -> Setup:
        row = self._row(method.reference)
        if row.paid_at is None:
            return Setup(
                "open" if row.expires_at > real_now() else "failed", row.id, f"/sandbox/save/{row.id}"
            )
        with self._district.read() as step:
            last_day = add_months(step.calendar.day_of(row.paid_at), 0 if row.fate == "expiring" else 48, 31)
        expires_on = last_day if method.kind == "card" else None
        label = f"{_LABELS[method.kind]} ending {method.id % 10_000:04}"
        return Setup("saved", row.id, "", "test", f"test-{row.id}", "", label, expires_on)

    def forget(self, method: SavedMethod) -> None:
        """There is no number to erase."""

    def lines_since(self, moment: datetime) -> list[ProviderLine]:
        with self._district.read() as step:
            return [line for line in _lines(step) if line.created_at >= moment]

    def payouts_since(self, moment: datetime) -> list[Payout]:
        return [
            Payout(
                id=f"test-payout-{day}",
                amount_cents=sum(line.amount_cents - line.fee_cents for line in lines),
                status="paid",
                created_at=created_at,
                arrives_on=day,
                is_itemised=True,
            )
            for day, lines in self._paid_out().items()
            if (created_at := lines[0].created_at + _PAID_OUT_AFTER) >= moment
        ]

    def lines_in(self, payout: Payout) -> list[str]:
        return [line.id for line in self._paid_out()[payout.arrives_on]]

    def approve(self, checkout_id: str, method: str = "card", fate: str = "") -> None:
        """What the payer does on the test page."""
        with self._district.write() as step:
            row = step.db.get_one(SandboxCheckout, checkout_id, with_for_update=True)
            if row.paid_at is None and row.expires_at > real_now():
                row.paid_at, row.fate = step.now, fate
                row.clears_at = (
                    step.now + DAY * DAYS_TO_CLEAR if method == "bank" and row.total_cents else None
                )

    def take_back(self, checkout_id: str, key: str, kind: str, cents: int) -> None:
        """What the payer's bank, or someone in the provider's dashboard, does."""
        others = [each for each in self.movements(checkout_id) if each.id != key]
        if cents > self._row(checkout_id).total_cents - sum(
            each.cents - each.restored_cents for each in others
        ):
            raise GatewayRefused("That is more than is left of the test payment.")
        self._add(
            SandboxReversal, id=key, checkout_id=checkout_id, kind=kind, cents=cents, created_at=self._now()
        )

    def win(self, key: str) -> None:
        with self._district.write() as step:
            if row := step.db.get(SandboxReversal, key):
                row.restored_at = row.restored_at or step.now

    def _add(self, table: type[Table], **row: Any) -> None:
        with self._district.write() as step:
            step.db.execute(insert_into(step.db, table).values(row).on_conflict_do_nothing())

    def _row(self, checkout_id: str) -> SandboxCheckout:
        with self._district.read() as step:
            return step.db.get_one(SandboxCheckout, checkout_id)

    def _now(self) -> datetime:
        with self._district.read() as step:
            return step.now

    def _paid_out(self) -> dict[date, list[ProviderLine]]:
        by_day = defaultdict(list)
        with self._district.read() as step:
            for line in _lines(step):
                if (day := step.calendar.day_of(line.created_at + _PAID_OUT_AFTER)) <= step.today:
                    by_day[day].append(line)
        return by_day


def next_clearing(step: Step) -> datetime | None:
    return step.db.scalar(
        select(func.min(SandboxCheckout.clears_at)).where(SandboxCheckout.clears_at > step.now)
    )


def newly_cleared(step: Step) -> Sequence[str]:
    """The attempts for which Stripe would have sent a webhook by now."""
    query = select(Attempt.reference).join(SandboxCheckout, SandboxCheckout.id == Attempt.reference)
    return step.db.scalars(
        query.where(Attempt.status == "pending", SandboxCheckout.clears_at <= step.now)
    ).all()


def _lines(step: Step) -> list[ProviderLine]:
    lines = []

    def add(key: str, kind: str, checkout_id: str, cents: int, fee_cents: int, at: datetime | None) -> None:
        if at and at <= step.now:
            names = {"id": key, "payment_id": f"test-{checkout_id}", "description": f"Test {kind}"}
            lines.append(
                ProviderLine(kind=kind, amount_cents=cents, fee_cents=fee_cents, created_at=at, **names)
            )

    for row in step.db.scalars(select(SandboxCheckout).where(SandboxCheckout.total_cents > 0)):
        if row.clears_at or not row.fate:
            add(
                row.id,
                "payment",
                row.id,
                row.total_cents,
                percent_of(row.total_cents, _SAMPLE_FEE_PERCENT),
                row.paid_at,
            )
        if row.fate:
            add(f"{row.id}-back", "return", row.id, -row.total_cents, _SAMPLE_RETURN_COST, row.clears_at)
    for back in step.db.scalars(select(SandboxReversal)):
        kind, cost = ("refund", 0) if back.kind == "refund" else ("return", _SAMPLE_RETURN_COST)
        add(back.id, kind, back.checkout_id, -back.cents, cost, back.created_at)
        add(f"{back.id}-back", kind, back.checkout_id, back.cents, 0, back.restored_at)
    return lines
