"""More capacity units, after an engineer's review."""

from decimal import Decimal

from portal.core.errors import InvalidAnswer, PortalError
from portal.core.money import dollars, to_cents
from portal.core.parsing import parse_number
from portal.core.wording import number, plain_number
from portal.policy import requests as settings
from portal.policy.tariff import Capacity
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question, choice


class MoreCapacity(RequestHandler):
    title = "Buy more capacity"
    summary = "Use more each month without the charge for going over."
    rules: settings.Capacity

    def applies(self) -> bool:
        return self._charge is not None

    def questions(self) -> list[Question]:
        assert self._charge is not None
        hint = f"In steps of {number(self._charge.unit_step)}. You have {number(self._units)}."
        return [Question("units", "How many more units?", "number", hint)]

    def effect(self) -> list[str]:
        assert self._charge is not None
        more, unit = self.number("units"), self.policy.classes[self.account.class_key].unit
        if not 0 < more <= 100 or more % self._charge.unit_step:
            raise InvalidAnswer(
                f"Enter a number of units in steps of {number(self._charge.unit_step)}.", "units"
            )
        return [
            (
                f"You will have {number(self._units + more)} units, "
                f"for {number((self._units + more) * self._charge.allowance)} {unit} a month."
            ),
            (
                f"That costs {dollars(self._cents)}, at {dollars(self.rules.price_per_unit)} "
                "a unit, due with your next bill."
            ),
        ]

    def staff_questions(self) -> list[Question]:
        return [choice("reviewed", "Has the engineer found that the water is available?")]

    def apply(self) -> list[str]:
        if not self.yes("reviewed"):
            raise PortalError("It needs the engineer's review first.")
        lines, more = self.effect(), self.number("units")
        self.charge(
            "units",
            f"Capacity: {number(more)} more units at {dollars(self.rules.price_per_unit)}",
            self._cents,
            "memberships",
        )
        self.account.attributes = self.account.attributes | {
            "capacity_units": plain_number(self._units + more)
        }
        return lines

    @property
    def _charge(self) -> Capacity | None:
        charges = self.policy.classes[self.account.class_key].rates_on(self.step.today).charges
        return next((each for each in charges if isinstance(each, Capacity)), None)

    @property
    def _units(self) -> Decimal:
        return parse_number(self.account.attributes.get("capacity_units", "1"))

    @property
    def _cents(self) -> int:
        return to_cents(self.number("units") * self.rules.price_per_unit / 100)
