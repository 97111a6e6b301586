"""What the kinds for people with no account share: who they are, and putting them on an account."""

import re
from datetime import date

from sqlalchemy import select

from portal.accounts.lookup import account_numbers, lock_account, search_accounts
from portal.accounts.people import add_occupant
from portal.accounts.tables import Account, Occupancy, Person, Premises
from portal.core.calendar import DAY
from portal.core.contacts import parse_email, parse_phone
from portal.core.errors import InvalidValue, PortalError
from portal.district.instance import lock_instance
from portal.identity.claims import link_login
from portal.identity.scope import logins_of
from portal.identity.sessions import find_login
from portal.language.dates import long_date
from portal.messaging.alerts import Notification, notify
from portal.messaging.tables import Alert
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question, choice

ADDRESS = Question("address", "Address of the property")
PROOF_OF_OWNERSHIP = [
    Question("licence", "Driver's license number and state", is_private=True),
    Question("deed", "Your deed", "file", "A warranty or quit-claim deed in your name.", is_private=True),
    Question("photo_id", "Your photo ID", "file", is_private=True),
]
BUSINESS = [
    choice("is_llc", "Is the deed in the name of an LLC or other business?"),
    Question("business", "Business name and address", is_optional=True),
    Question("tax_id", "Business tax numbers (FEIN and state)", is_optional=True, is_private=True),
]


class Application(RequestHandler):
    asked_by = ("applicant",)

    def about_you(self) -> list[Question]:
        email = (
            [Question("email", "Email address", "email", is_optional=True)]
            if self.request.is_by_staff
            else []
        )
        mail = Question(
            "mailing_address", "Mailing address", hint="If it is not the property's.", is_optional=True
        )
        return [Question("name", "Full name"), Question("phone", "Phone number", "phone"), *email, mail]

    def on_signing(self) -> None:
        self.note(applicant="yes")
        if self.request.is_by_staff and self.text("email"):
            self.request.email = parse_email(self.text("email"))

    def class_for(self, asked: str, business_class: str | None) -> str:
        """A business pays at least the business class's membership."""
        classes = self.policy.classes
        is_too_small = business_class and classes[asked].membership < classes[business_class].membership
        return business_class if business_class and self.yes("is_llc") and is_too_small else asked

    def account_questions(self) -> list[Question]:
        near = search_accounts(self.step, _start_of(self.text("address")), [], 3)
        hint = " ".join(
            f"{each.number} is {each.premises.address}, {each.owner_name(self.step.today)}." for each in near
        )
        return [
            Question(
                "account",
                "Account number at that address",
                hint=hint,
                default=near[0].number if len(near) == 1 else "",
            ),
            Question(
                "on_file",
                "Its address in our records",
                hint="Only if that differs from the applicant's.",
                is_optional=True,
            ),
        ]

    def named_account(self) -> Account:
        """Locked, after the instance, which numbering a new account needs."""
        lock_instance(self.step)
        try:
            account = lock_account(self.step, account_numbers(self.step).find(self.text("account")))
        except InvalidValue as error:
            raise error.about("account") from None
        if _start_of(account.premises.address) not in (
            _start_of(self.text("address")),
            _start_of(self.text("on_file")),
        ):
            raise InvalidValue(
                (
                    f"Account {account.number} is {account.premises.address}. "
                    "If that is the one, type its address below."
                ),
                "account",
            )
        return account

    def take_over(self, account: Account) -> None:
        """Refuses while something that the last occupant asked for has yet to happen."""
        self.request.account = account
        for kind in ("move_out", "forfeiture", "turn_off"):
            if any(each.seen is not None and "read" not in each.notes for each in self.others(kind)):
                raise PortalError(
                    f"Account {account.number} has a {kind.replace('_', '-')} under way. "
                    "Finish or withdraw it first."
                )

    def open_account(self, premises: Premises, class_key: str, status: str) -> None:
        """It takes the next number after the highest."""
        step = self.step
        lock_instance(step)
        highest = max(
            (n for n in step.db.scalars(select(Account.number)) if n.isdecimal()), key=int, default="0"
        )
        number = str(int(highest) + 1).zfill(len(highest))
        self.request.account = Account(
            number=number,
            premises=premises,
            class_key=class_key,
            status=status,
            created_at=step.now,
            reviewed_through=step.now,
        )
        step.db.flush()

    def move_in(self, role: str, day: date | None) -> Occupancy:
        details = {"phone": parse_phone(self.text("phone")), "mailing_address": self.text("mailing_address")}
        return put_on_account(
            self, Person(name=self.text("name"), email=self.request.email, **details), role, day
        )

    def replace_occupants(self, day: date, *roles: str) -> None:
        leavers = [
            each
            for each in self.account.occupancies
            if each.role in roles and (each.ends_on or date.max) >= day
        ]
        text = (
            f"Someone else has this service from {long_date(day)}, and your access ends. "
            "If that is wrong, call us."
        )
        alert = Alert(
            key=self.key_for("replaced"),
            topic="request",
            subject="Your service has ended",
            text=text,
            paper="last_resort",
        )
        notify(self.step, [Notification(self.account, alert, leavers)])
        for each in leavers:
            each.ends_on = day - DAY


def _start_of(address: str) -> str:
    """The house number and the street's first word, which people write the same way."""
    return " ".join(re.findall(r"\w+", address.lower())[:2])


def put_on_account(kind: RequestHandler, person: Person, role: str, day: date | None) -> Occupancy:
    """If their address has a sign-in, it gets the account. Otherwise their bills carry a code."""
    step, account = kind.step, kind.account
    staying = [each for each in account.occupancies if (each.ends_on or date.max) >= (day or step.today)]
    login = find_login(step, person.email) if person.email else None
    is_free = login and not login.staff_role and login not in logins_of(step, staying).values()
    occupancy = add_occupant(account, person, role, day)
    step.db.flush()
    if login and is_free:
        link_login(step, login, occupancy)
    return occupancy
