"""The owner starts adding a tenant, and the tenant completes it."""

from datetime import date

from portal.accounts.tables import Person
from portal.core.calendar import DAY, add_months
from portal.core.contacts import parse_email, parse_phone
from portal.core.errors import InvalidAnswer
from portal.core.money import dollars
from portal.language.dates import long_date
from portal.policy import requests as settings
from portal.requests.applicants import (
    put_on_account,
)
from portal.requests.handler import Party, Refusal, RequestHandler
from portal.requests.questions import Question


class Tenant(RequestHandler):
    title = "Add a tenant"
    summary = "Let someone who rents from you see the bills and pay them."
    rules: settings.Tenant

    def refusal(self) -> Refusal | None:
        if any(each.role == "tenant" and each.ends_on is None for each in self.account.occupancies):
            return Refusal("This account already has a tenant. Report their move-out first.")
        return None

    def questions(self) -> list[Question]:
        hint = "We will ask them to sign online. Without one, they sign at the office."
        return [
            Question(
                "tenant_name", "Tenant's full name", hint="Someone who is renting to own is a tenant too."
            ),
            Question("tenant_email", "Tenant's email address", "email", hint, is_optional=True),
            Question("moves_in", "Move-in day", "date"),
        ]

    def effect(self) -> list[str]:
        if self._email and self._email in [
            each.person.email for each in self.account.occupants(self.step.today) if each.role == "owner"
        ]:
            raise InvalidAnswer("The tenant needs an email address of their own.", "tenant_email")
        fee = [f"A fee of {dollars(self.rules.fee)} is added to the next bill."] if self.rules.fee else []
        return [
            f"{self.text('tenant_name')} becomes the tenant from {long_date(self._day)}.",
            *fee,
            (
                "Owner and tenant both get each bill. The tenant can pay, make requests, "
                "and see the balance and the history from that day."
            ),
        ]

    def promise(self) -> str:
        return (
            "We accept that the owner stays responsible for the account, and must report each move in or out."
        )

    def cosigner(self) -> Party:
        return Party("tenant", email=self._email)

    def cosigner_questions(self) -> list[Question]:
        return [Question("tenant_phone", "Tenant's phone number", "phone", is_optional=True)]

    def apply(self) -> list[str]:
        phone = self.text("tenant_phone") and parse_phone(self.text("tenant_phone"))
        put_on_account(
            self, Person(name=self.text("tenant_name"), email=self._email, phone=phone), "tenant", self._day
        )
        self.charge("fee", f"Adding a tenant: {self.text('tenant_name')}", self.rules.fee)
        return self.request.effect.splitlines()

    @property
    def _email(self) -> str:
        return self.text("tenant_email") and parse_email(self.text("tenant_email"))

    @property
    def _day(self) -> date:
        """Never inside the last tenant's time, whose usage and payments are their own."""
        gone = [
            each.ends_on + DAY for each in self.account.occupancies if each.role == "tenant" and each.ends_on
        ]
        return self.day(
            "moves_in", max([add_months(self.day_asked, -12), *gone]), add_months(self.day_asked, 3)
        )
