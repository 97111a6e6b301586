"""What a posted bill would have been with other usage, under the policy that priced it."""

from fractions import Fraction

from portal.accounts.tables import Account
from portal.billing.calculation import service_of
from portal.billing.tables import Bill
from portal.core.money import Exact
from portal.district.instance import Step, policy_version
from portal.metering.meters import meters_by_account
from portal.metering.tables import UsagePeriod
from portal.rating.bill import rate_period


def cost_of(step: Step, account: Account, bill: Bill, period: UsagePeriod, used: Exact) -> int:
    """Only differences between two such figures mean anything: charges that ignore usage may be left out."""
    policy = policy_version(step, bill.policy_version_id)
    numbers = {span.meter_number for span in period.spans}
    meters = {m.position: m for m in meters_by_account(step, [account.id])[account.id] if m.number in numbers}
    service = service_of(
        policy, account, policy.class_key(period.class_key or bill.class_name), list(meters.values())
    )
    billable = max(Fraction(used) + Fraction(period.carried_in), Fraction(0))
    return rate_period(policy, service, billable, period.starts_on, period.ends_on, None).total_cents
