"""Whatever an account's history, the dashboard's amounts and times are the ones that are enforced."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from itertools import count

import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st
from sqlalchemy import select, update

from portal.accounts.lookup import lock_account
from portal.delinquency.tables import Action
from portal.language.phrases import BLANK
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, build_entry, post
from portal.messaging.enums import MessageStatus
from portal.messaging.tables import Message
from portal.payments.receiving import OfficePayment, build_office_payment_entry, receive
from portal.policy.loader import shipped_names
from portal.prepay.tables import Disconnection
from portal.servicing.account_rules import apply_account_rules, forecasts_of
from portal.servicing.waivers_and_holds import hold_account

MINUTE = timedelta(minutes=1)
_KEYS = count()
_EVENTS = st.tuples(
    st.sampled_from(["bill", "bill", "bill", "pay", "pay late", "hold", "wait"]),
    st.integers(0, 35 * 24 * 60),
    st.integers(1, 30_000),
)


def _origin(cause):
    return Origin(f"sample:{next(_KEYS)}", cause)


class Walk:
    """One account, taken through time by the real services inside a transaction that is thrown away."""

    def __init__(self, step):
        self.step, self.account = step, lock_account(step, 1)

    def go_to(self, moment):
        while self.account.rules_due_at and self.account.rules_due_at <= moment:
            self.step = replace(self.step, now=max(self.account.rules_due_at, self.step.now))
            apply_account_rules(self.step, [self.account])
            assert not self.account.rules_error
            waiting = update(Message).filter_by(status=MessageStatus.QUEUED)
            self.step.db.execute(waiting.values(status=MessageStatus.SENT, sent_at=self.step.now))
        self.step = replace(self.step, now=moment)

    def pay(self, cents, received=None):
        payment = OfficePayment(1, cents, received or self.step.now)
        receive(self.step, [build_office_payment_entry(self.step, payment, _origin(Cause.IMPORTED_PAYMENT))])

    def live_through(self, kind, minutes, cents):
        is_prepay = self.account.plan == "prepay"
        self.go_to(self.step.now + MINUTE * (minutes // 20 if is_prepay else minutes))
        step, cents = self.step, cents // 10 + 1 if is_prepay else cents
        if kind == "bill":
            due_on = None if is_prepay else step.policy.due_date(step.today)
            post(
                step,
                build_entry(
                    step,
                    1,
                    _origin(Cause.BILL_RUN),
                    EntryKind.BILL,
                    BLANK,
                    {"revenue:sample": -cents},
                    due_on=due_on,
                ),
            )
            self.account.schedule_rules_from(step.now)
        elif kind == "hold":
            last_day = step.today + timedelta(days=cents % 20)
            hold_account(
                step, 1, last_day, "Sample", stops_fees=cents % 3 == 0, restores_service=cents % 5 == 0
            )
        elif kind != "wait":
            self.pay(cents, step.now - MINUTE * cents * (kind == "pay late"))
        self.go_to(step.now)

    def suffered(self, consequence):
        self.go_to(consequence.deadline + (61 * MINUTE if consequence.kind == "disconnect" else MINUTE))
        if consequence.kind == "late_reconnect":
            return self.account.status == "locked"
        if consequence.kind == "disconnect":
            query = select(Disconnection).where(Disconnection.ordered_at >= consequence.deadline)
        else:
            query = select(Action).filter_by(kind=consequence.kind, deadline=consequence.deadline)
        return self.step.db.scalar(query) is not None

    @contextmanager
    def and_back(self):
        step, savepoint = self.step, self.step.db.begin_nested()
        yield
        savepoint.rollback()
        self.step = step
        step.db.expire_all()


@pytest.mark.parametrize(
    ("policy", "columns"),
    [
        ("example", {}),
        *(pytest.param(name, {}, marks=pytest.mark.long) for name in shipped_names() if name != "example"),
        pytest.param("trinity", {"plan": "prepay", "balance": -15}, marks=pytest.mark.long),
        pytest.param(
            "example",
            {"plan": "prepay", "class_": "electric", "balance": -15, "arrangement": 40},
            marks=pytest.mark.long,
        ),
    ],
)
@pytest.mark.long
def test_paying_the_amount_shown_by_the_time_shown_avoids_it_and_paying_nothing_does_not(
    sqlite_utility, policy, columns
):
    sqlite_utility.start(policy).add_account(meter_size="3/4", email="owner1@example.com", **columns)
    seen = set()

    @settings(
        max_examples=25,
        deadline=None,
        database=None,
        derandomize=True,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(history=st.lists(_EVENTS, min_size=2, max_size=7), share_of_the_wait=st.sampled_from([0, 0.4, 1]))
    @example(history=[("bill", 0, 30_000), ("wait", 30_000, 1)], share_of_the_wait=1)
    @example(history=[("bill", 0, 30_000), ("wait", 50_000, 1), ("bill", 0, 9000)], share_of_the_wait=0)
    @example(history=[("bill", 43_176, 5), ("bill", 31_645, 1)], share_of_the_wait=0.4)
    def check(history, share_of_the_wait):
        with sqlite_utility.district.write() as step, (walk := Walk(step)).and_back():
            for each in history:
                walk.live_through(*each)
            now, forecast = walk.step.now, forecasts_of(walk.step, [walk.account])[1]
            for consequence in forecast.coming:
                seen.add(consequence.kind)
                with walk.and_back():
                    assert walk.suffered(consequence)
                with walk.and_back():
                    walk.go_to(min(now + (consequence.pay_by - now) * share_of_the_wait, consequence.pay_by))
                    walk.pay(consequence.pay_cents)
                    assert not walk.suffered(consequence)
            if forecast.restore_cents:
                walk.pay(forecast.restore_cents)
                assert walk.account.status == "active"
            elif not forecast.coming and walk.account.plan == "standard":
                before = step.db.scalars(select(Action.id)).all()
                walk.go_to(now + timedelta(days=120))
                assert step.db.scalars(select(Action.id)).all() == before

    check()
    has_no_late_rules = policy in ("trinity", "sewer-rule-9")
    expected = (
        {"disconnect", "late_reconnect"} if columns else set() if has_no_late_rules else {"late", "cutoff"}
    )
    assert expected <= seen
