"""Ways to pay, and what follows when a payment is returned or refunded."""

from datetime import time
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, Strict, model_validator

from portal.core.money import percent_of
from portal.policy.enums import GuaranteedFunds, OnlineMethod
from portal.policy.fields import Count, DayOfMonth, Money, Percent, Section, Time


class OnlineTerms(Section):
    fee: Money = 0
    fee_percent: Percent = Decimal(0)
    fee_is_refunded: bool = True
    most: Money | None = None  # A lower limit than `Payments.most`, for this way of paying alone.

    @property
    def has_fee(self) -> bool:
        return bool(self.fee or self.fee_percent)

    def fee_cents(self, amount_cents: int) -> int:
        return self.fee + percent_of(amount_cents, self.fee_percent)


class Card(OnlineTerms):
    barred_months_after_fraud: Annotated[int, Strict(), Field(ge=0, le=120)] = 0


class Autopay(Section):
    methods: Annotated[list[OnlineMethod], Field(min_length=1)]
    day: DayOfMonth
    time: Time = time(8)
    moves_to_business_day: bool = True
    reminder_days: Annotated[int, Strict(), Field(ge=1, le=20)] = 3


class CashOnly(Section):
    returns_in_a_row: Count | None = None
    returns_in_a_year: Count | None = None
    months: Annotated[int, Strict(), Field(ge=1, le=120)]
    also_accepts: list[GuaranteedFunds] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_a_cause(self) -> Self:
        if not (self.returns_in_a_row or self.returns_in_a_year):
            raise ValueError("needs returns_in_a_row, returns_in_a_year, or both")
        return self


class Payments(Section):
    least: Money = 100
    most: Money = 1_000_000
    returned_fee: Money = 0
    returned_adds_bank_cost: bool = False
    declined_autopay_pays_returned_fee: bool = False
    returned_brings_late_fee: bool = False
    returned_brings_cutoff: bool = False
    refunds_credit: bool = False
    manager_may_void: bool = True
    card: Card | None = None
    bank: OnlineTerms | None = None
    autopay: Autopay | None = None
    cash_only: CashOnly | None = None

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.least > self.most:
            raise ValueError("has least above most")
        for online_method, terms in self.online.items():
            if terms.most is not None and not self.least <= terms.most <= self.most:
                raise ValueError(f"has {online_method}.most below least or above most")
        autopay_methods = self.autopay.methods if self.autopay else []
        for method in autopay_methods:
            if method not in self.online:
                raise ValueError(
                    f'has "{method}" in autopay.methods, which needs a [payments.{method}] section'
                )
        return self

    def most_by(self, terms: OnlineTerms | None) -> int:
        """Return the largest single payment that can be made on these terms."""
        return terms.most if terms and terms.most else self.most

    @property
    def online(self) -> dict[OnlineMethod, OnlineTerms]:
        """The ways to pay online that the policy offers, each with its terms."""
        offered: dict[OnlineMethod, OnlineTerms] = {}
        if self.card:
            offered[OnlineMethod.CARD] = self.card
        if self.bank:
            offered[OnlineMethod.BANK] = self.bank
        return offered
