"""The demo's sample sign-ins. They exist in a sandbox alone."""

from sqlalchemy import select

from portal.accounts.tables import Occupancy, Person
from portal.district.instance import Step
from portal.district.tables import Instance
from portal.identity.claims import link_login
from portal.identity.credentials import add_staff
from portal.identity.secrets import hash_password
from portal.identity.tables import Login

PASSWORD = "sandbox-only"
_MEMBERS = {"owner": "Owns a home and a rental", "tenant": "Rents from the owner", "prepay": "Pays ahead"}
_STAFF = {"clerk": "Runs the office", "manager": "Manages the district", "technician": "Works in the field"}


def create(step: Step) -> None:
    password_hash = hash_password(PASSWORD)
    for role in _STAFF:
        add_staff(step, f"{role}@example.com", f"Sample {role}", role, password_hash)
    for email in (f"{name}@example.com" for name in _MEMBERS):
        if occupancies := step.db.scalars(select(Occupancy).join(Person).where(Person.email == email)).all():
            login = Login(email=email, name=occupancies[0].person.name, password_hash=password_hash)
            step.db.add(login)
            step.db.flush()
            for occupancy in occupancies:
                link_login(step, login, occupancy)


def listed(step: Step) -> list[tuple[str, str]]:
    """Each address and whose it is; none unless this instance is the demo."""
    if step.db.get_one(Instance, 1).demo is None:
        return []
    samples = {f"{name}@example.com": who for name, who in (_MEMBERS | _STAFF).items()}
    existing = set(step.db.scalars(select(Login.email).where(Login.email.in_(samples))))
    return [(email, who) for email, who in samples.items() if email in existing]
