"""Changes to an account's own facts and to its meters, each kept in the audit trail."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from portal.accounts import audit
from portal.accounts.lookup import lock_account, open_account_at
from portal.accounts.tables import Account, Premises
from portal.billing.calculation import check_can_be_priced
from portal.core.errors import InvalidAnswer, InvalidValue, PortalError
from portal.core.wording import number
from portal.district.instance import Step
from portal.identity.staff import check_not_own_account
from portal.language.dates import long_date
from portal.metering import meters
from portal.metering.register import check_fits
from portal.metering.tables import Meter
from portal.policy.model import Policy
from portal.servicing.account_rules import process_new_usage


def is_tied_to_parcel(policy: Policy) -> bool:
    return bool(policy.requests.membership and policy.requests.membership.needs_parcel)


def change_account(
    step: Step,
    account_id: int,
    class_key: str,
    place: Mapping[str, str],
    attributes: Mapping[str, str],
    *,
    combine_meters: bool,
    corrects_parcel: bool = False,
) -> None:
    """A new class or attribute prices every period that has not been billed yet."""
    account = lock_account(step, account_id)
    old, new = step.policy.classes[account.class_key], step.policy.classes[class_key]
    if (old.unit, old.metered) != (new.unit, new.metered):
        raise InvalidValue(
            f"{new.name} is measured in another way than {old.name}. Open a new account for it.", "class"
        )
    if account.plan == "prepay" and not (step.policy.prepay and class_key in step.policy.prepay.classes):
        raise InvalidAnswer(f"{new.name} cannot be on prepay.", "class")
    _check_parcel(step, account, place["parcel_id"], corrects_parcel)
    merged = {name: text for name, text in (account.attributes | dict(attributes)).items() if text}
    if (class_key, merged, combine_meters) != (account.class_key, account.attributes, account.combine_meters):
        check_not_own_account(step, account)
    for name, text in attributes.items():
        _note(step, account, name, account.attributes.get(name, ""), text)
    _note(step, account, "class", old.name, new.name)
    _set(step, account, account.premises, place)
    _set(step, account, account, {"combine_meters": combine_meters})
    account.class_since = account.class_since if class_key == account.class_key else None
    account.class_key, account.attributes = class_key, merged
    _check_and_review(step, account)


def add_meter(step: Step, account_id: int, meter: Meter, day: date, register: Decimal) -> None:
    account = lock_account(step, account_id)
    if not step.policy.classes[account.class_key].metered or account.status not in ("active", "locked"):
        raise PortalError("This account has no metered service.")
    if day > step.today:
        raise InvalidValue("cannot be in the future", "day")
    meter.position = 1 + max(
        (each.position for each in meters.meters_by_account(step, [account_id])[account_id]), default=0
    )
    meters.set_meter(step, account_id, meter, day, register)
    audit.record(step, account_id, f"Added meter {meter.number}, at {number(register)} on {long_date(day)}")
    _check_and_review(step, account)


def change_meter(step: Step, meter_id: int, facts: Mapping[str, object]) -> None:
    """For a mistake in its record. A new multiplier applies to all that has not been billed."""
    account = lock_account(step, meters.meter_in_service(step, meter_id).account_id)
    meter = meters.meter_in_service(step, meter_id)
    if facts["number"] != meter.number:
        meters.check_number_is_free(step, str(facts["number"]))
    if (facts["multiplier"], facts["size"]) != (meter.multiplier, meter.size):
        check_not_own_account(step, account)
    _set(step, account, meter, facts, f"meter {meter.number}'s ")
    for read in (
        each
        for each in meters.open_reads(step, [account.id])
        if each.meter_id == meter.id and each.decision != "discarded"
    ):
        try:
            check_fits(meter, read.register, "dials")
        except InvalidValue as error:
            raise InvalidAnswer(f"Its read of {number(read.register)} {error}.", "dials") from None
    _check_and_review(step, account)


def _check_and_review(step: Step, account: Account) -> None:
    sizes = [each.size for each in meters.meters_in_service(step, account.id)]
    for size in (["+".join(sizes)] if account.combine_meters and all(sizes) else sizes) or [""]:
        check_can_be_priced(
            step.policy,
            account.class_key,
            account.attributes | ({"meter_size": size} if size else {}),
            step.today,
        )
    process_new_usage(step, [account])


def _set(step: Step, account: Account, record: object, facts: Mapping[str, object], whose: str = "") -> None:
    for name, value in facts.items():
        _note(step, account, whose + name, getattr(record, name), value)
        setattr(record, name, value)


def _note(step: Step, account: Account, name: str, before: object, after: object) -> None:
    if before != after:
        old, new = (
            "blank"
            if each in (None, "")
            else {True: "yes", False: "no"}[each]
            if isinstance(each, bool)
            else each
            for each in (before, after)
        )
        audit.record(step, account.id, f"Changed the {name.replace('_', ' ')} from {old} to {new}")


def _check_parcel(step: Step, account: Account, parcel_id: str, is_correction: bool) -> None:
    before = account.premises.parcel_id
    if not is_tied_to_parcel(step.policy) or parcel_id.lower() == before.lower():
        return
    if before and not (is_correction and parcel_id):
        raise InvalidAnswer(
            f"This service belongs to parcel {before}, and cannot move to another. "
            "If only its id has changed, enter the new one and tick “It is the same land”.",
            "parcel_id",
        )
    if parcel_id and (other := open_account_at(step, Premises.parcel_id, parcel_id)):
        raise InvalidAnswer(f"Parcel {parcel_id} already has service: account {other.number}.", "parcel_id")
    if before:
        audit.record(step, account.id, f"Said that parcel {parcel_id} is the same land as {before}")
