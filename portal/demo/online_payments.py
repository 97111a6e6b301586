"""Sample payments through the test checkout."""

from portal.district.instance import District
from portal.identity.sessions import find_login
from portal.payments.online.attempts import Payer, prepare_attempt
from portal.payments.online.checkout import begin_checkout
from portal.payments.online.sandbox_gateway import SandboxGateway
from portal.payments.online.settling import settle
from portal.payments.online.warnings import fingerprint

_CARD, _BANK, _RETURNED = ("card", "", ""), ("bank", "", ""), ("bank", "", "insufficient_funds")
# How these guests paid: this month, and last month.
ONLINE_STORIES = {"1013": (_BANK, _BANK), "1014": (_CARD, _CARD), "1015": (_CARD, _RETURNED)}


def pay_online(
    district: District, account_id: int, cents: int, method: str, email: str, fate: str = ""
) -> None:
    with district.write() as step:
        login, rules = find_login(step, email), step.policy.payments
        payer = Payer(login.id, email) if login else Payer(guest="sample")
        method, fate = (method, fate) if method in rules.online else (next(iter(rules.online)), "")
        attempt = prepare_attempt(
            step, payer, account_id, min(max(cents, rules.least), rules.most), str(step.today), method
        )
        shown = fingerprint(step, attempt)
    begin_checkout(district, attempt.reference, shown, "")
    SandboxGateway(district).approve(attempt.reference, method, fate)
    settle(district, attempt.reference)
