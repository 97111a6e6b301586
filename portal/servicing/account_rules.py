"""The doors through which payments, reads and the worker reach the rules of an account's plan."""

import logging
from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy.exc import OperationalError

from portal.accounts.forecast import CollectionsForecast
from portal.accounts.tables import Account
from portal.core.errors import PortalError
from portal.delinquency import enforcement as delinquency
from portal.district.instance import Step
from portal.fieldwork.usage_watch import watch_usage
from portal.metering.periods import Unbilled
from portal.metering.review import review_reads
from portal.prepay import enforcement as prepay
from portal.prepay.charging import charge_usage
from portal.prepay.position import PrepayPosition

log = logging.getLogger(__name__)
_AFTER_AN_ERROR = timedelta(minutes=10)


def apply_account_rules(step: Step, accounts: Sequence[Account]) -> None:
    """The accounts are locked. One that fails is marked and tried again later, and nothing else is lost."""
    if not accounts:
        return
    step.db.flush()  # A fault in the caller's own changes is not the review's to catch.
    try:
        with step.db.begin_nested():
            if standard := [account for account in accounts if account.plan == "standard"]:
                delinquency.apply_delinquency_rules(step, standard)
            for account in accounts:
                if account.plan == "prepay":
                    prepay.apply_prepay_rules(step, account)
                account.review_error = ""
    except OperationalError:
        raise  # The database is full or away, and may have dropped the caller's changes too.
    except Exception as error:
        if len(accounts) > 1:
            for account in accounts:
                apply_account_rules(step, [account])
            return
        [account] = accounts
        log.exception("The deadlines of account %s could not be reviewed", account.number)
        account.review_error = (
            str(error) if isinstance(error, PortalError) else "There was a fault; the log has it."
        )
        account.review_at = step.now + _AFTER_AN_ERROR


def process_new_usage(step: Step, accounts: Sequence[Account]) -> dict[int, Unbilled]:
    """After reads or intervals have changed. The accounts are locked."""
    unbilled = review_reads(step, accounts)
    watch_usage(step, accounts, unbilled)
    prepaid = [account for account in accounts if account.plan == "prepay"]
    for account in prepaid:
        charge_usage(step, account, unbilled[account.id])
    apply_account_rules(step, prepaid)
    return unbilled


def forecast_of(step: Step, account: Account) -> CollectionsForecast:
    return forecasts_of(step, [account])[account.id]


def forecasts_of(step: Step, accounts: Sequence[Account]) -> dict[int, CollectionsForecast]:
    prepaid = {
        account.id: PrepayPosition(step, account).forecast for account in accounts if account.plan == "prepay"
    }
    return prepaid | delinquency.forecasts_of(
        step, [account for account in accounts if account.id not in prepaid]
    )
