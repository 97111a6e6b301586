"""Each race runs on two connections, with its lock and then without. Without, it must go wrong.

A race sets an account up, and returns its two sides and a test of the result.
"""

from contextlib import suppress
from datetime import datetime
from functools import partial

import pytest
from sqlalchemy import func, select
from sqlalchemy.exc import IntegrityError

from portal.accounts.lookup import account_numbers
from portal.core.errors import PortalError
from portal.identity.sessions import find_login
from portal.ledger.enums import PaymentMethod
from portal.ledger.tables import PendingPayment
from portal.payments.autopay import autopay_run, mandates
from portal.payments.confirmations import StaffWarning
from portal.payments.counter import corrections
from portal.payments.counter.taking import take_payment
from portal.payments.enums import ProviderReversalKind, SavedMethodStatus, StaffWarningKind
from portal.payments.online.attempts import Payer, lock_attempt, prepare_attempt
from portal.payments.online.gateway import ProviderReversal
from portal.payments.online.sandbox_gateway import SandboxGateway
from portal.payments.online.saved_methods import methods_of
from portal.payments.online.settling import settle
from portal.payments.receiving import OfficePayment
from portal.payments.reversals import refunds, returns
from portal.payments.reversals.provider_reports import record_provider_reversals
from portal.payments.tables import Attempt, Autopay, PaymentReversal
from portal.worker.jobs import apply_due_account_rules
from tests.support.races import at_once, colliding


class Scene:
    def __init__(self, utility, number):
        self.utility, self.number, self.district = utility, number, utility.district
        utility.add_account(
            number,
            balance="100",
            balance_due_date="2026-02-15",
            tenant_name="Sample Tenant",
            email="sample@example.com",
        )
        with self.district.read() as step:
            self.id = account_numbers(step).find(number)

    def writing(self, service, *arguments):
        def act():
            with self.district.write("clerk") as step:
                return service(step, *arguments)

        return act

    def check(self, cents, form_id):
        moment = datetime.fromisoformat("2026-01-20T09:00-06:00")
        old_date = StaffWarning(StaffWarningKind.OLD_DATE, (moment.date(),), "")
        return self.writing(take_payment, OfficePayment(self.id, cents, moment), form_id, [old_date.token])

    def checkout(self, method=PaymentMethod.CARD):
        path = self.utility.member(self.number).open("/pay").submit(way=method).submit().path
        SandboxGateway(self.district).approve(reference := path.rpartition("/")[2], method)
        return reference

    def saved_card(self, role):
        self.utility.member(self.number, role).open("/payment-methods").submit("Add a card").submit()
        with self.district.read() as step:
            login = find_login(step, f"{role}{self.number}@example.com")
            return (
                login,
                self.id,
                methods_of(step, login.id, SavedMethodStatus.SAVED)[0].reference,
                20_000,
                "127.0.0.1",
            )

    def balance(self):
        return self.utility.balance(self.number)

    def owes(self, dollars):
        return lambda: self.balance() == dollars

    def count(self, *conditions):
        with self.district.read() as step:
            return step.db.scalar(select(func.count()).where(*conditions))


def a_webhook_and_the_payers_return(scene):
    side = partial(settle, scene.district, scene.checkout())
    return side, side, scene.owes("0.00")


def two_reports_of_a_pending_payment(scene):
    side = partial(settle, scene.district, scene.checkout(PaymentMethod.BANK))
    return side, side, lambda: scene.count(PendingPayment.account_id == scene.id) == 1


def an_amount_form_sent_twice(scene):
    side = scene.writing(prepare_attempt, Payer(guest="sample"), scene.id, 5000, "0")
    return side, side, lambda: scene.count(Attempt.account_id == scene.id) == 1


def a_counter_form_sent_twice(scene):
    return scene.check(4000, "form"), scene.check(4000, "form"), scene.owes("60.00")


def two_clerks_refund_one_credit(scene):
    scene.check(15_000, "form")()
    sides = [
        scene.writing(refunds.issue_refund, refunds.Refund(scene.id, 5000, "Asked", form, None, "1"))
        for form in "ab"
    ]
    return *sides, scene.owes("0.00")


def two_reports_of_one_chargeback(scene):
    settle(scene.district, reference := scene.checkout())
    dispute = [ProviderReversal(f"dispute-{reference}", ProviderReversalKind.DISPUTE, 10_250)]
    side = scene.writing(lambda step: record_provider_reversals(step, lock_attempt(step, reference), dispute))
    return side, side, scene.owes("135.00")


def two_clerks_return_one_check(scene):
    side = scene.writing(returns.return_payment, scene.check(10_000, "form")().id, "No funds")
    return side, side, scene.owes("135.00")


def a_check_is_moved_while_it_is_returned(scene):
    other, entry = Scene(scene.utility, f"{scene.number}b"), scene.check(10_000, "form")()
    move = scene.writing(corrections.move_payment, entry.id, other.id, "Wrong")
    bounce = scene.writing(returns.return_payment, entry.id, "No funds")
    return (
        move,
        bounce,
        lambda: (scene.balance(), other.balance()) in (("135.00", "100.00"), ("100.00", "0.00")),
    )


def a_payment_is_moved_while_it_is_refunded(scene):
    other, attempt = Scene(scene.utility, f"{scene.number}b"), settle(scene.district, scene.checkout())
    leaves_debt = StaffWarning(StaffWarningKind.VOID_LEAVES_DEBT, (10_000, 10_000), "")
    wanted = refunds.Refund(
        scene.id, 10_000, "Mistake", "form", attempt.id, by_manager=True, accepted=[leaves_debt.token]
    )
    void = scene.writing(refunds.issue_refund, wanted)
    move = scene.writing(corrections.move_payment, attempt.entry_id, other.id, "Wrong")
    return (
        void,
        move,
        lambda: bool(scene.count(PaymentReversal.account_id == scene.id)) != other.owes("0.00")(),
    )


def owner_and_tenant_both_start_autopay(scene):
    sides = [scene.writing(mandates.sign_mandate, *scene.saved_card(role)) for role in ("owner", "tenant")]
    return (
        *sides,
        lambda: (
            scene.count(Autopay.account_id == scene.id, Autopay.ended_at.is_(None))
            == 1
            == scene.count(Autopay.account_id == scene.id)
        ),
    )


def two_workers_draft(scene):
    mandate = scene.writing(mandates.sign_mandate, *scene.saved_card("owner"))()
    scene.utility.skip_to("2026-02-10T08:00")
    side = scene.writing(autopay_run.process_autopay, mandate.id)
    return side, side, lambda: scene.count(Attempt.autopay_id == mandate.id) == 1


def a_timely_payment_and_the_cutoff(scene):
    scene.utility.skip_to("2026-02-25T08:00")
    return (
        scene.check(10_000, "form"),
        partial(apply_due_account_rules, scene.district),
        lambda: scene.utility.state(account=scene.number) == ("0.00", "active"),
    )


def goes_right(race, scene, with_locks):
    *sides, is_right = race(scene)

    def run(side):
        with suppress(PortalError):  # The loser is refused in words.
            side()

    try:
        with colliding(with_locks=with_locks) as in_turn:
            at_once(*(partial(in_turn, partial(run, side), is_last=not n) for n, side in enumerate(sides)))
    except IntegrityError:  # A unique key is the last guard, but to the user it is a crash.
        return False
    return is_right()


@pytest.mark.parametrize(
    "race",
    [
        a_webhook_and_the_payers_return,
        two_reports_of_a_pending_payment,
        an_amount_form_sent_twice,
        a_counter_form_sent_twice,
        two_clerks_refund_one_credit,
        two_reports_of_one_chargeback,
        two_clerks_return_one_check,
        a_check_is_moved_while_it_is_returned,
        a_payment_is_moved_while_it_is_refunded,
        owner_and_tenant_both_start_autopay,
        two_workers_draft,
        a_timely_payment_and_the_cutoff,
    ],
)
@pytest.mark.parametrize("with_locks", [True, False])
def test_a_race_goes_right_only_with_its_lock(utility, race, with_locks):
    utility.start().should_verify = with_locks
    assert goes_right(race, Scene(utility, "1"), with_locks) == with_locks
