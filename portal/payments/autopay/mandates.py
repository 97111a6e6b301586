"""The mandate for autopay: giving it, what it lets us draw, and ending it. The account is locked to write."""

from collections.abc import Sequence
from datetime import datetime
from itertools import count

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account, Occupancy
from portal.core.calendar import add_months
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.core.wording import count as counted
from portal.district.instance import Step
from portal.identity.scope import occupancy_or_404
from portal.identity.tables import Claim, Login
from portal.language.dates import long_date, short_date
from portal.ledger.allocation import allocate_payments
from portal.ledger.balances import entries_of
from portal.ledger.pending import pending_of
from portal.messaging.alerts import Notification, notify
from portal.messaging.tables import Alert
from portal.payments.limits import why_barred
from portal.payments.online.attempts import attempts_on
from portal.payments.online.saved_methods import find_method, new_method
from portal.payments.tables import Attempt, Autopay, SavedMethod
from portal.policy import payments as settings
from portal.policy.describe_payments import draft_day, return_terms
from portal.policy.model import Policy


def autopays_on(step: Step, account_id: int) -> list[Autopay]:
    """Newest first, those that have ended too."""
    if step.has_none(Autopay, account_id):
        return []
    query = select(Autopay).filter_by(account_id=account_id).order_by(Autopay.id.desc())
    return list(step.db.scalars(query.execution_options(populate_existing=True)))


def autopay_on(step: Step, account_id: int) -> Autopay | None:
    is_offered = step.policy.payments.autopay is not None
    return next(
        (
            each
            for each in (autopays_on(step, account_id) if is_offered else ())
            if each.started_at and not each.ended_at
        ),
        None,
    )


def autopays_with(step: Step, method: SavedMethod) -> Sequence[Autopay]:
    return step.db.scalars(select(Autopay).filter_by(method_id=method.id, ended_at=None)).all()


def autopay_rules(policy: Policy) -> settings.Autopay:
    if policy.payments.autopay is None:
        raise PortalError("The district does not offer autopay.")
    return policy.payments.autopay


def next_draft(policy: Policy, after: datetime) -> datetime:
    rules, calendar = autopay_rules(policy), policy.calendar
    days = (add_months(calendar.day_of(after), months, rules.day) for months in count(-1))
    moved = (calendar.business_day_from(day) if rules.moves_to_business_day else day for day in days)
    return next(moment for day in moved if (moment := calendar.at(day, rules.time)) > after)


def due_at_draft(step: Step, account_id: int, draft_at: datetime, but_for: Attempt | None = None) -> int:
    """What had been charged by then, is still unpaid, and would be late if it waited for the draft after."""
    if step.policy.payments.autopay is None:
        return 0
    entries = [
        e
        for e in entries_of(step, account_id)
        if e.effective_at <= draft_at or e.amount_cents < 0 or e.reverses_id
    ]
    too_late = next_draft(step.policy, draft_at)
    due = allocate_payments([*entries, *pending_of(step, account_id)]).overdue_cents(step.policy, too_late)
    others = [
        each for each in attempts_on(step, account_id, "unknown") if each.saved_method and each is not but_for
    ]
    return max(due - sum(each.amount_cents for each in others), 0)


def may_still_draw(step: Step, attempt: Attempt) -> bool:
    """Asked again just before the charge, which may be long after the draft if the provider was down."""
    autopay = step.db.get_one(Autopay, attempt.autopay_id, populate_existing=True)
    is_on = not autopay.ended_at and not why_autopay_must_end(step, autopay)
    return is_on and attempt.amount_cents <= due_at_draft(
        step, attempt.account_id, attempt.created_at, attempt
    )


def why_not_offered(step: Step, account: Account) -> str:
    if step.policy.payments.autopay is None:
        return "The district does not offer autopay."
    if account.plan == "prepay":
        return "A prepay account cannot use autopay."
    return "This account is closed." if account.status in ("closed", "forfeited") else ""


def why_autopay_must_end(step: Step, autopay: Autopay) -> str:
    occupancy, method = autopay.occupancy, autopay.method
    claim = step.db.get(Claim, occupancy.id)
    if not occupancy.covers(step.today) or claim is None or claim.login_id != method.login_id:
        return "The person who set it up is no longer on the account."
    if words := why_not_offered(step, occupancy.account) or why_barred(step, autopay.account_id, method.kind):
        return words
    if method.kind not in autopay_rules(step.policy).methods:
        return f"The district no longer takes autopay by {method.kind}."
    return "Its card or bank account can no longer be used." if method.status in ("failed", "removed") else ""


def mandate_text(step: Step, account: Account) -> list[str]:
    rules, district = autopay_rules(step.policy), step.policy.district
    return [
        (
            f"I allow {district.name} to charge the card or bank account that I choose for what "
            f"is due on account {account.number}, {draft_day(rules)}."
        ),
        "The amount varies. If it is over my limit, nothing is drawn, I am told, and I must pay another way.",
        (
            f"I get a reminder {counted(rules.reminder_days, 'day')} before each draft, "
            "and another if the amount goes up. "
            "There is no convenience fee."
        ),
        *return_terms(step.policy),
        "This lasts until I turn it off, online or by calling the office, or until I leave the account.",
    ]


def sign_mandate(
    step: Step, login: Login, account_id: int, way: str, cap_cents: int, visitor: str
) -> Autopay:
    """`way` is card or bank for a new one, or a saved method's reference. It starts once that is saved."""
    account = lock_account(step, account_id)
    occupancy, most = occupancy_or_404(step, login.id, account_id), step.policy.payments.most
    if words := why_not_offered(step, account):
        raise PortalError(words)
    if not 100 <= cap_cents <= most:
        raise InvalidValue(f"must be from $1.00 to {dollars(most)}", "cap")
    if (current := autopay_on(step, account_id)) and current.occupancy_id != occupancy.id:
        raise PortalError(f"The {current.occupancy.role} already has autopay on this account.")
    method = new_method(step, login.id, way) if way in ("card", "bank") else find_method(step, way, login.id)
    if current and (current.method_id, current.cap_cents) == (method.id, cap_cents):
        return current
    for earlier in autopays_on(step, account_id):
        if earlier.occupancy_id == occupancy.id and not (earlier.started_at or earlier.ended_at):
            _close(step, earlier, "It was replaced before it started.")
    autopay = Autopay(
        account_id=account_id,
        occupancy=occupancy,
        method=method,
        cap_cents=cap_cents,
        mandate="\n".join([*mandate_text(step, account), f"My limit is {dollars(cap_cents)}."]),
        agreed_by=f"{login.email}, from {visitor}",
        agreed_at=step.now,
    )
    step.db.add(autopay)
    step.db.flush()
    if words := why_autopay_must_end(step, autopay):
        raise PortalError(words)
    if method.status == "saved":
        start_autopay(step, autopay)
    return autopay


def start_autopay(step: Step, autopay: Autopay) -> None:
    current = autopay_on(step, autopay.account_id)
    if current and current.occupancy_id != autopay.occupancy_id:
        end_autopay(step, autopay, f"The {current.occupancy.role} set up autopay first.")
        return
    draft_at = (current and current.draft_at) or next_draft(step.policy, step.now)
    if current:
        _close(step, current, "It was replaced.")
    autopay.started_at, autopay.draft_at, autopay.check_at = step.now, draft_at, step.now
    role, day = autopay.occupancy.role, step.calendar.day_of(draft_at)
    audit.record(step, autopay.account_id, f"The {role} started autopay, up to {dollars(autopay.cap_cents)}")
    text = (
        f"Autopay is on, from {autopay.method.label}, up to {dollars(autopay.cap_cents)}. The "
        f"next draft is {long_date(day)}. {too_early_warning(step, autopay.account_id, draft_at)}"
    )
    notify_of_autopay(
        step,
        autopay,
        "on",
        "Autopay is on",
        text.strip(),
        [autopay.occupancy],
        details=f"You agreed:\n{autopay.mandate}",
    )


def too_early_warning(step: Step, account_id: int, draft_at: datetime) -> str:
    """A member who has just signed up may think that the present bill is taken care of."""
    standing = allocate_payments([*entries_of(step, account_id), *pending_of(step, account_id)])
    if cents := standing.overdue_cents(step.policy, draft_at):
        return (
            f"{dollars(cents)} is due before {short_date(step.calendar.day_of(draft_at))}, "
            "so please pay that yourself."
        )
    return ""


def turn_off(step: Step, account_id: int, reason: str, occupancy: Occupancy | None = None) -> None:
    """That person's, or for the office anyone's."""
    lock_account(step, account_id)
    for each in autopays_on(step, account_id):
        if not each.ended_at and (occupancy is None or each.occupancy_id == occupancy.id):
            end_autopay(step, each, reason)


def end_autopay(step: Step, autopay: Autopay, reason: str) -> None:
    """Everyone on the account is told, for they may all have been relying on it."""
    _close(step, autopay, reason)
    if autopay.started_at:
        audit.record(step, autopay.account_id, f"Autopay ended. {reason}")
        people = dict.fromkeys([autopay.occupancy, *autopay.occupancy.account.occupants(step.today)])
        notify_of_autopay(
            step,
            autopay,
            "off",
            "Autopay is off",
            f"Autopay is off. {reason} Bills must now be paid another way.",
            list(people),
        )
    else:
        notify_of_autopay(
            step,
            autopay,
            "off",
            "Autopay was not set up",
            "Autopay was not set up, so please pay your bills another way.",
            [autopay.occupancy],
            details=reason,
        )


def notify_of_autopay(
    step: Step,
    autopay: Autopay,
    key: str,
    subject: str,
    text: str,
    people: list[Occupancy],
    details: str = "",
) -> None:
    """None of these can be turned off: each is a notice that the mandate promises."""
    alert = Alert(
        key=f"autopay:{autopay.id}:{key}",
        topic="autopay",
        subject=subject,
        text=text,
        details=details,
        paper="last_resort",
    )
    alert.link = f"/accounts/{autopay.account_id}/autopay"
    alert.expires_at = autopay.draft_at if key.startswith("reminder") else None
    notify(step, [Notification(autopay.occupancy.account, alert, people)])


def _close(step: Step, autopay: Autopay, reason: str) -> None:
    autopay.ended_at, autopay.end_reason, autopay.check_at = step.now, reason, None
    step.db.flush()
