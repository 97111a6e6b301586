import pytest


@pytest.fixture
def live(utility, stripe_server, real_time):
    """Starts a live instance on Jan 20, 2026, whose account 1 owes $100 by Feb 15."""

    def start(policy="example", edits=(), **columns):
        real_time.set("2026-01-20T09:00-06:00")
        utility.configure(**stripe_server.settings)
        columns = {"balance": "100", "balance_due_date": "2026-02-15", "zip": "73000"} | columns
        utility.start(policy, at=None, edits=edits).add_account(**columns)
        return utility

    return start


@pytest.fixture
def pay_online(utility, stripe_server):
    """The owner pays on Stripe's page, and its events arrive."""

    def pay(fate=None, **typed):
        utility.member().open("/pay").submit(**typed).submit()
        intent = stripe_server.pay(stripe_server.latest, fate)
        stripe_server.send_events(utility.app)
        return intent

    return pay


@pytest.fixture
def owing(sqlite_utility):
    """The same as `live`, as a sandbox."""

    def start(policy="example", edits=(), **columns):
        columns = {
            "balance": "100",
            "balance_due_date": "2026-02-15",
            "zip": "73000",
            "email": "owner1@example.com",
        } | columns
        sqlite_utility.start(policy, edits=edits).add_account(**columns)
        return sqlite_utility

    return start
