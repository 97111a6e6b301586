"""Sales and tenancies, for tests that start from one."""

from tests.support.files import PDF, upload

NEWCOMER = {"name": "Sample Newcomer", "phone": "4055550102", "address": "1 Sample Road"}


def sell(utility, paid, last_day="2026-01-20", closing="2026-01-21", register="1000"):
    """Read the meter on the seller's last day, take their check, and transfer. Gives seller and buyer."""
    seller = utility.member().ask("move_out", last_day=last_day)
    utility.decide()
    utility.close_order(read_1=register)
    if paid:
        utility.pay(last_day, paid)
    utility.clock(f"{closing}T09:00")
    papers = {"licence": "LICENCE-123", "deed": upload(PDF), "photo_id": upload(), "is_llc": "no"}
    buyer = utility.applicant().ask("/apply/transfer", closing=closing, **NEWCOMER, **papers)
    utility.decide(account="1")
    assert buyer.open("/accounts/1").status == 200
    return seller, buyer


def return_check(utility):
    """The bank sends back account 1's latest check."""
    clerk = utility.staff().open("/office/accounts/1").follow("Check payment").follow("Reverse it")
    return clerk.submit(cause="returned", reason="No funds")


def told_of_bills(utility):
    return [message.recipient for message in utility.messages("bill_ready")]
