"""The demo's sample sign-ins. They exist in a sandbox alone."""

from functools import cache

from sqlalchemy import select

from portal.accounts.tables import Occupancy, Person
from portal.district.instance import Step
from portal.district.tables import Instance
from portal.identity.claims import link_login
from portal.identity.secrets import hash_password
from portal.identity.sessions import find_login
from portal.identity.staff import add_staff
from portal.identity.tables import Login
from portal.messaging.consent import consent_wording, give_consent

PASSWORD = "sandbox-only"
_MEMBERS = {"owner": "Owns a home and a rental", "tenant": "Rents from the owner", "prepay": "Is on prepay"}
_STAFF = {"clerk": "Runs the office", "manager": "Manages the district", "technician": "Works in the field"}


def add_staff_and_members(step: Step) -> None:
    for role in _STAFF:
        add_staff(step, f"{role}@example.com", f"Sample {role}", role, _password_hash())
    add_members(step)


def add_members(step: Step) -> None:
    """Those whose accounts exist by now. Each has agreed to texts."""
    for email in (f"{name}@example.com" for name in _MEMBERS):
        occupancies = step.db.scalars(select(Occupancy).join(Person).where(Person.email == email)).all()
        if occupancies and not find_login(step, email):
            login = Login(email=email, name=occupancies[0].person.name, password_hash=_password_hash())
            step.db.add(login)
            step.db.flush()
            for occupancy in occupancies:
                link_login(step, login, occupancy)
                give_consent(step, occupancy, "sample data", consent_wording(step), takes_texts=True)


@cache
def _password_hash() -> str:
    return hash_password(PASSWORD)


def listed(step: Step) -> list[tuple[str, str]]:
    """Each address and whose it is; none unless this instance is the demo."""
    if step.db.get_one(Instance, 1).demo is None:
        return []
    samples = {f"{name}@example.com": who for name, who in (_MEMBERS | _STAFF).items()}
    existing = set(step.db.scalars(select(Login.email).where(Login.email.in_(samples))))
    return [(email, who) for email, who in samples.items() if email in existing]
