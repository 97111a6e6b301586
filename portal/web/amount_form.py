"""The first step of paying online, which members and guests share."""

from collections.abc import Sequence

from flask import redirect, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import HiddenField

from portal.core.money import plain_dollars
from portal.payments.online.attempts import Payer, next_form_id, prepare_attempt
from portal.payments.online.terms import methods_for
from portal.payments.tables import SavedMethod
from portal.policy.describe_payments import describe_fee
from portal.web.context import step, writing
from portal.web.fields import Choice, Form, money_field

NEW_METHODS = {"card": "Debit or credit card", "bank": "Bank account"}


class AmountForm(Form):
    amount = money_field("Amount to pay")
    way = Choice("How do you want to pay?")
    form_id = HiddenField()

    def __init__(
        self, payer: Payer, account_id: int, suggested_cents: int, saved: Sequence[SavedMethod] = ()
    ) -> None:
        rules, methods = step().policy.payments, methods_for(step(), account_id)
        self.payer, self.account_id = payer, account_id
        self.method_of = {each.reference: each.kind for each in saved if each.kind in methods} | {
            each: each for each in methods
        }
        first = next(iter(self.method_of), "")
        super().__init__(
            amount=request.args.get("amount")
            or (plain_dollars(min(suggested_cents, rules.most)) if suggested_cents > 0 else ""),
            way=request.args.get("way") if request.args.get("way") in self.method_of else first,
            form_id=next_form_id(step(), payer, account_id),
        )
        if request.method == "POST" and "way" not in request.form:
            self.way.data = "card" if "card" in methods else first
        names = {each.reference: each.label for each in saved} | NEW_METHODS
        fees = {name: describe_fee(terms) for name, terms in rules.online.items()}
        self.way.options = {
            way: f"{names[way]} ({f'{fees[method]} convenience fee' if fees[method] else 'no fee'})"
            for way, method in self.method_of.items()
        }

    def go_on(self) -> ResponseReturnValue:
        with writing(self.payer.email or "guest") as change:
            attempt = prepare_attempt(
                change,
                self.payer,
                self.account_id,
                self.amount.value,
                self.form_id.data or "",
                self.way.value,
            )
        return redirect(url_for("public.payments.check", reference=attempt.reference))
