"""Bills add up beside the rest of the product, and so do those that a release stored."""

import pytest
from sqlalchemy import select

from portal.accounts.receivers import receivers_of
from portal.accounts.tables import Account
from portal.billing.tables import Bill
from portal.printing.enums import BillFormat
from portal.servicing.amount_due import amount_due_of
from portal.statements.loading import Copy, bill_statements
from tests.protections.test_bankruptcy import file
from tests.statements import households
from tests.statements.test_adding_up import rows_of
from tests.support.bill_surfaces import asked_on_every_form, bill_path, printed_bill, summary_on
from tests.support.files import pages_of
from tests.support.release import RELEASES

pytestmark = pytest.mark.long


def summary(utility, role="owner"):
    return summary_on(utility.member(role=role).open(bill_path(utility)).page)


def test_a_waived_fee_is_shown_with_its_waiver(sqlite_utility):
    utility = households.past_due(sqlite_utility)
    utility.staff().open("/office/accounts/1").follow("Waive").submit(reason="First time")
    assert summary(utility)[-3:] == [
        ("Total on Feb 22", 12542),
        ("Waived: Late penalty", -650),
        ("Amount due", 11892),
    ]
    assert asked_on_every_form(utility).cents == 11892


def test_debt_that_is_set_aside_leaves_the_amount_due(sqlite_utility):
    utility = households.plain(sqlite_utility)
    utility.clock("2026-03-02T10:00")
    file(utility, "2026-03-01")
    assert [cents for _label, cents in summary(utility)[-3:]] == [5395, -5395, 0]
    assert "Set aside" in utility.member().open("/accounts/1/bills").page.select_one("td .tag").get_text()

    # 14 of the next bill's 28 days are from before the filing.
    utility.bill("2026-03-26", 8433, read_on="2026-03-15")
    assert [cents for _label, cents in summary(utility)] == [5395, -5395, -1500, 3000, 1500]
    assert asked_on_every_form(utility).cents == 1500


def test_a_final_bill_shows_the_deposit_that_went_toward_it(sqlite_utility):
    utility = sqlite_utility.start("sewer-rule-9")
    utility.add_account(class_="flat", last_read_date="2026-01-01", last_read="", deposit="60")
    utility.run("bill")
    utility.member().ask("move_out", last_day="2026-01-20")
    utility.decide()
    utility.clock("2026-01-22T09:00")
    assert summary_on(utility.staff().open("/office/bills/2").page) == [
        ("Previous balance", 4500),
        ("New charges for sewer", -1687),  # 19 days of 30.4 cost 28.13.
        ("Total on Jan 20", 2813),
        ("Deposit moved to your balance", -6000),
        ("Your credit", -3187),
    ]
    assert "Ask the office about your credit." in pages_of(printed_bill(utility, BillFormat.PAGES))[0]


def test_a_locked_account_is_told_first_what_restores_service(sqlite_utility):
    utility = households.past_due(sqlite_utility)
    utility.clock("2026-02-25T10:00")
    for bill_format in BillFormat:
        assert "Pay $271.47 to get it back." in pages_of(printed_bill(utility, bill_format))[0]
    assert asked_on_every_form(utility)[:2] == (32542, None)


def test_a_reader_is_shown_no_payment_or_usage_from_before_their_time(sqlite_utility):
    utility = households.with_a_returned_check(sqlite_utility, tenant_name="Sample Tenant")
    with utility.district.write() as step:
        _first, second = step.db.scalars(select(Bill).order_by(Bill.id))
        _owner, tenant = step.db.get_one(Account, 1).occupancies
        tenant.starts_on = second.dated_on.replace(day=11)
        [came_later] = bill_statements(step, [Copy(second, tenant)])
        assert rows_of(came_later.sums) == [("New charges for water", 5395), ("Amount due", 5395)]
        assert not came_later.usage.has_history


@pytest.mark.parametrize("name", ["0.1.0.zip", "0.1.0-demo.zip"])
def test_every_bill_of_a_release_adds_up_and_can_be_printed(utility, name):
    utility.run("restore", RELEASES / name)
    with utility.district.read() as step:
        bills = step.db.scalars(select(Bill).order_by(Bill.id)).all()
        copies = [
            Copy(bill, reader)
            for bill in bills
            for reader in (None, *receivers_of(step.db.get_one(Account, bill.account_id), bill))
        ]
        statements = bill_statements(step, copies)
        assert any(statement.is_current for statement in statements)
        for statement in statements:
            _label, total_cents = rows_of(statement.sums)[-1]
            assert sum(service.total_cents for service in statement.services) == statement.bill.total_cents
            if statement.is_current:
                assert max(total_cents, 0) == amount_due_of(step, statement.account).pay_now_cents
    for bill_format in BillFormat:
        assert "Account" in pages_of(printed_bill(utility, bill_format, bill_id=bills[-1].id))[0]
