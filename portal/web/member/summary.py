"""What an account owes and whether it has service, as the dashboard, the pay page and a receipt show it."""

from dataclasses import dataclass
from functools import cached_property
from typing import assert_never

from portal.accounts.enums import RESTORABLE_STATUSES, AccountStatus
from portal.accounts.forecast import CollectionsForecast
from portal.accounts.tables import Occupancy
from portal.delinquency.history import CollectionsHistory
from portal.delinquency.loading import load_histories
from portal.fieldwork.enums import OrderKind
from portal.fieldwork.orders import pending_service_change
from portal.fieldwork.tables import WorkOrder
from portal.language.phrases import BLANK, Phrase, phrase
from portal.ledger.allocation import OpenItems
from portal.payments.online.terms import amount_to_ask
from portal.prepay.position import PrepayPosition
from portal.snapshots.account import AccountSnapshot
from portal.snapshots.loading import load_snapshot
from portal.web.context import step
from portal.web.member.account_extras import AccountExtras


@dataclass(frozen=True)
class Restoration:
    """What it takes to get service back."""

    pay_cents: int  # Beyond any payment that is processing. It is 0 if that is enough.
    fee_cents: int  # The part that is not in the balance yet.
    puts_meter_back: bool


@dataclass(frozen=True)
class Summary:
    viewer: Occupancy
    snapshot: AccountSnapshot
    extras: AccountExtras = AccountExtras()  # noqa: RUF009 (It is a tuple.)

    @property
    def balance_cents(self) -> int:
        return self.snapshot.balance_cents

    @property
    def pending_cents(self) -> int:
        return self.snapshot.pending_cents

    @property
    def once_cleared(self) -> OpenItems:
        return self.snapshot.open_items_once_cleared

    @cached_property
    def due_now_cents(self) -> int:
        """A payment that is processing is not asked for again, but is no credit until it clears."""
        cents = self.once_cleared.due_now_cents(step().policy, step().now)
        if self.pending_cents:
            return max(cents, min(self.balance_cents, 0))
        return cents

    @cached_property
    def overdue_cents(self) -> int:
        return self.once_cleared.overdue_cents(step().policy, step().now)

    @cached_property
    def suggested_cents(self) -> int:
        return amount_to_ask(step(), self.viewer.account, self.once_cleared, self.forecast)

    @cached_property
    def prepay(self) -> PrepayPosition | None:
        account = self.viewer.account
        return PrepayPosition(step(), account, self.snapshot) if account.is_prepay else None

    @cached_property
    def forecast(self) -> CollectionsForecast:
        if self.prepay:
            return self.prepay.forecast
        if self.extras.has_delinquency_actions:
            [history] = load_histories(step(), [self.snapshot])
        else:
            history = CollectionsHistory(self.snapshot)
        return history.forecast(step().policy, step().now)

    @cached_property
    def order(self) -> WorkOrder | None:
        """The open work order that ends or restores service."""
        if not self.extras.has_open_orders:
            return None
        return pending_service_change(step(), self.viewer.account_id)

    @property
    def is_service_coming_back(self) -> bool:
        return self.viewer.account.has_service and self.order is not None

    @property
    def comes_back_automatically(self) -> bool:
        return self.order is not None and self.order.kind == OrderKind.RECONNECT

    @property
    def can_be_restored(self) -> bool:
        return self.viewer.account.status in RESTORABLE_STATUSES

    @property
    def is_off_for_nonpayment(self) -> bool:
        return self.can_be_restored or self.viewer.account.status == AccountStatus.FORFEITED

    @property
    def status_message(self) -> Phrase:
        status = self.viewer.account.status
        match status:
            case AccountStatus.APPLIED:
                return phrase("Your service has not started yet.")
            case AccountStatus.ACTIVE:
                return BLANK
            case AccountStatus.LOCKED:
                if self.order:
                    return phrase("Your service is being shut off.")
                return phrase("Your service is shut off.")
            case AccountStatus.PULLED:
                if self.order:
                    return phrase("Your meter is being removed.")
                return phrase("Your meter has been removed.")
            case AccountStatus.FORFEITED:
                return phrase("Your membership is forfeited.")
            case AccountStatus.CLOSED:
                return phrase("This account is closed.")
            case _:
                assert_never(status)

    @property
    def restoration(self) -> Restoration | None:
        """None if no payment brings service back."""
        restore_cents = self.forecast.restore_cents
        if not restore_cents:
            return None
        return Restoration(
            pay_cents=max(restore_cents - self.pending_cents, 0),
            fee_cents=max(restore_cents - self.balance_cents, 0),
            puts_meter_back=self.viewer.account.status == AccountStatus.PULLED,
        )


def summarize(viewer: Occupancy) -> Summary:
    return Summary(viewer, load_snapshot(step(), viewer.account))
