from sqlalchemy import event, select

from portal.accounts.tables import Account
from portal.ledger.balances import entries_of
from portal.ledger.tables import PendingPayment
from portal.servicing.waivers_and_holds import hold_account
from portal.snapshots.loading import load_snapshots


def test_many_accounts_load_in_two_queries_with_what_the_ledger_has(utility):
    utility.start().add_account()
    utility.add_account("2", balance="12.00")
    utility.add_account("3")
    utility.bill("2026-01-26", 2870)
    utility.pay("2026-01-26", "20.00")
    with utility.district.write() as step:
        hold_account(step, 2, step.today, "Sample", stops_fees=False, restores_service=False)
        accounts = step.db.scalars(select(Account).order_by(Account.id.desc())).all()
        step.db.add(pending := PendingPayment(key="sample", account_id=1, amount_cents=500, made_at=step.now))
        statements = []
        event.listen(step.db.connection(), "before_cursor_execute", lambda *args: statements.append(args[2]))

        empty, held, billed = load_snapshots(step, accounts)

        assert sum(sql.startswith("SELECT") for sql in statements) == 2
        assert (empty.entries, empty.pending, empty.holds) == ([], [], [])
        assert (held.balance_cents, len(held.holds_at(step.now))) == (1200, 1)
        assert (billed.balance_cents, billed.pending_cents) == (3000, 500)
        assert billed.open_items_once_cleared.balance_cents == 2500
        for value, row in zip(billed.entries, entries_of(step, 1), strict=True):
            names = [name.removeprefix("stored_") for name in value._fields]
            assert [getattr(value, name) for name in names] == [getattr(row, name) for name in names]
        step.db.delete(pending)
