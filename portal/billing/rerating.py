"""What a posted bill would have been with other usage, under the policy that priced it."""

from fractions import Fraction

from portal.accounts.tables import Account
from portal.billing.calculation import service_of
from portal.billing.tables import Bill
from portal.core.money import Exact
from portal.district.instance import Step, policy_version
from portal.metering.meters import meters_by_account
from portal.metering.tables import Meter, UsagePeriod
from portal.rating.bill import rate_period


def cost_with_usage(step: Step, account: Account, bill: Bill, period: UsagePeriod, used: Exact) -> int:
    """Rate one of the bill's periods again, as if this much had been used.

    Only the difference between two such figures means anything: charges that ignore usage may be left out.
    """
    policy = policy_version(step, bill.policy_version_id)
    service = service_of(policy, account, bill.class_key, _meters_of(step, account, period))
    billable = max(Fraction(used) + Fraction(period.carried_in), Fraction(0))
    return rate_period(policy, service, billable, period.starts_on, period.ends_on, None).total_cents


def _meters_of(step: Step, account: Account, period: UsagePeriod) -> list[Meter]:
    """List the meters that measured a period. Where one replaced another, only the later counts."""
    numbers = {span.meter_number for span in period.spans}
    by_position = {}
    for meter in meters_by_account(step, [account.id])[account.id]:
        if meter.number in numbers:
            by_position[meter.position] = meter
    return list(by_position.values())
