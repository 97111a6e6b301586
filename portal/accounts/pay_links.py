"""The address at which an account can be paid without signing in. It is short, to fit a text."""

import base64
import hmac
import re

from portal.district.instance import Step
from portal.district.tables import Instance

_SEAL_LETTERS = 10  # 50 bits.


def pay_link(step: Step, account_id: int) -> str:
    """A path, or nothing where the policy has no way to pay online."""
    return f"/p/{pay_token(step, account_id)}" if step.policy.payments.online else ""


def pay_token(step: Step, account_id: int) -> str:
    if "secret" not in step.db.info:
        step.db.info["secret"] = step.db.get_one(Instance, 1).secret_key.encode()
    seal = hmac.digest(step.db.info["secret"], f"pay {account_id}".encode(), "sha256")
    return f"{account_id}{base64.b32encode(seal).decode()[:_SEAL_LETTERS].lower()}"


def account_id_from_token(step: Step, token: str) -> int | None:
    parts = re.fullmatch(rf"([0-9]{{1,9}})[a-z2-7]{{{_SEAL_LETTERS}}}", token.lower())
    return int(parts[1]) if parts and hmac.compare_digest(pay_token(step, int(parts[1])), parts[0]) else None
