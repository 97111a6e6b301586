import pytest


@pytest.fixture
def behind(utility):
    """$100.00 was due on January 15, and the first cutoff is in the week of January 24."""

    def start(policy="example", edits=(), **columns):
        utility.start(policy, at="2026-01-16T09:00", edits=edits)
        usual = {"email": "owner1@example.com", "balance": "100", "balance_due_date": "2026-01-15"}
        utility.add_account(**usual | columns)
        return utility

    return start
