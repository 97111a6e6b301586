"""A few requests for the demo's queue, made by the real workflow. The policy decides which of them apply."""

import io
from contextlib import suppress

from portal.accounts.lookup import account_numbers, lock_account
from portal.core.calendar import DAY
from portal.core.errors import PortalError
from portal.district.instance import District
from portal.identity.secrets import digest
from portal.identity.sessions import find_login
from portal.requests import signing
from portal.requests.catalog import refusal_of, start_request
from portal.requests.uploads import prepare_upload

_ANSWERS = {
    "what": "Sample: a split pipe by the outdoor tap.",
    "why": "Sample: I would like this looked at.",
    "problem": "other",
    "indoors": "no",
    "may_spread": "yes",
    "tenant_name": "Juniper Sample",
    "units": "0.5",
    "how": "seasonal",
    "name": "Sorrel Applicant-Sample",
    "address": "9 Sample Spur",
    "phone": "(405) 555-0190",
    "role": "tenant",
}
_REQUESTS = [
    ("1010", "leak_adjustment"),
    ("1011", "rollover"),
    ("1012", "problem"),
    ("1013", "tenant"),
    ("1011", "dispute"),
    ("1014", "capacity"),
    ("1015", "turn_off"),
    ("2002", "prepay_leaving"),
    ("1008", "extension"),
    ("", "quote"),
    ("", "move_in"),
]


def enter_samples(district: District) -> None:
    for number, key in _REQUESTS:
        with suppress(PortalError), district.write("clerk@example.com") as step:
            clerk = find_login(step, "clerk@example.com")
            account = lock_account(step, account_numbers(step).find(number)) if number else None
            assert clerk is not None
            kind = start_request(step, key, clerk, account, account.occupancies[0] if account else None)
            if refusal_of(kind):
                continue
            days = {
                each.name: str(step.today + DAY * (-3 if each.name == "repaired_on" else 6))
                for each in kind.questions()
                if each.sort == "date"
            }
            firsts = {each.name: next(iter(each.options)) for each in kind.questions() if each.options}
            signing.save_draft(kind, firsts | days | _ANSWERS, {"proof": _receipt(), "photo": _receipt()})
            signing.sign(kind, kind.request.name, digest(signing.terms_of(kind)))


def _receipt() -> tuple[str, bytes]:
    from PIL import Image, ImageDraw

    picture = Image.new("RGB", (480, 240), "white")
    ImageDraw.Draw(picture).text((40, 95), "Sample photo", "black", font_size=48)
    picture.save(file := io.BytesIO(), "PNG")
    return prepare_upload(file.getvalue())
