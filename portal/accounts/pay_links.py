"""The address at which an account can be paid without signing in. It is short, to fit a text."""

import base64
import hmac
import re

from portal.accounts.tables import Account
from portal.district.instance import Step

_SEAL_LETTERS = 10  # 50 bits.


def pay_link(step: Step, account_id: int) -> str:
    """Return the path, or nothing where the policy has no way to pay online."""
    return f"/p/{pay_token(step, account_id)}" if step.policy.payments.online else ""


def pay_token(step: Step, account_id: int) -> str:
    """A new owner gets a new token, so that the seller's bills and texts no longer open the account."""
    account = step.db.get(Account, account_id)
    successor = account.last_takeover if account else None
    sealed = f"pay {account_id} {successor.id}" if successor else f"pay {account_id}"
    seal = hmac.digest(step.secret_key.encode(), sealed.encode(), "sha256")
    letters = base64.b32encode(seal[:_SEAL_LETTERS]).decode().lower()  # A byte gives more than one letter.
    return f"{account_id}{letters[:_SEAL_LETTERS]}"


def account_id_from_token(step: Step, token: str) -> int | None:
    parts = re.fullmatch(rf"([0-9]{{1,9}})[a-z2-7]{{{_SEAL_LETTERS}}}", token.lower())
    if parts is None:
        return None
    account_id = int(parts[1])
    return account_id if hmac.compare_digest(pay_token(step, account_id), parts[0]) else None
