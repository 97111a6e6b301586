"""Autopay's month: the reminder, and then the draft."""

from datetime import date, datetime, timedelta

from sqlalchemy import ColumnElement, func, or_, select

from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account, Occupancy
from portal.core.calendar import DAY, MICROSECOND
from portal.core.clock import real_now
from portal.core.money import dollars
from portal.district.instance import District, Step
from portal.identity.tables import Claim, Login
from portal.language.dates import short_date
from portal.payments.autopay import mandates as mandates
from portal.payments.notifications import notify_of_missed_draft
from portal.payments.online.attempts import attempts_in_progress, attempts_on, new_reference
from portal.payments.online.settling import CHECK_EVERY, settle
from portal.payments.online.terms import MINIMUM_CHARGE_CENTS
from portal.payments.tables import Attempt, Autopay, SavedMethod

_KEEP_TRYING_FOR = timedelta(hours=12)  # If the provider is down. After that the member is told.
_WAIT_FOR_A_PAYER, _AT_MOST = timedelta(minutes=20), timedelta(hours=2)


def run_autopay(district: District, login_id: int | None = None) -> None:
    """For everyone, or for one member. One that fails holds up no other, and is tried again."""
    with district.read() as step:
        is_claimed = (
            select(Claim)
            .where(Claim.occupancy_id == Occupancy.id, Claim.login_id == SavedMethod.login_id)
            .exists()
        )
        needs_a_look = or_(
            Autopay.check_at <= step.now,
            Autopay.started_at.is_(None) & (SavedMethod.status == "saved"),
            SavedMethod.status.in_(("failed", "removed")),
            Occupancy.ends_on < step.today,
            ~is_claimed,
            Account.plan == "prepay",
            Account.status.in_(("closed", "forfeited")),
        )
        query = (
            select(Autopay.id)
            .join(Autopay.method)
            .join(Autopay.occupancy)
            .join(Account, Account.id == Autopay.account_id)
        )
        query = query.where(SavedMethod.login_id == login_id) if login_id else query
        ids = step.db.scalars(
            query.where(Autopay.ended_at.is_(None), needs_a_look).order_by(Autopay.id)
        ).all()
    faults = []
    for autopay_id in ids:
        try:
            with district.write("autopay") as step:
                attempt = process_autopay(step, autopay_id)
            if attempt:
                settle(district, attempt.reference)
        except Exception as error:
            faults.append(error)
    if faults:
        raise ExceptionGroup("Some autopays could not be attended to", faults)


def next_autopay_time(step: Step) -> datetime | None:
    return step.db.scalar(select(func.min(Autopay.check_at)).where(Autopay.ended_at.is_(None)))


def awaits_its_draft(step: Step) -> ColumnElement[bool]:
    """After an outage, an account's deadlines wait for the draft that should have come before them."""
    overdue = select(Autopay.account_id).where(Autopay.check_at <= step.now, Autopay.draft_at <= step.now)
    being_made = select(Attempt.account_id).where(
        Attempt.status == "unknown", Attempt.autopay_id.is_not(None), Attempt.expires_at > real_now()
    )
    return Account.id.in_(overdue) | Account.id.in_(being_made)


def process_autopay(step: Step, autopay_id: int) -> Attempt | None:
    """Does whatever is due. A draft is only recorded here, and returned for `settle` to send."""
    account = lock_account(step, step.db.get_one(Autopay, autopay_id).account_id)
    autopay = step.db.get_one(Autopay, autopay_id, populate_existing=True)
    if autopay.ended_at:
        return None
    if reason := mandates.why_autopay_must_end(step, autopay):
        mandates.end_autopay(step, autopay, reason)
    elif not autopay.started_at and autopay.method.status == "saved":
        mandates.start_autopay(step, autopay)
    elif autopay.draft_at and autopay.check_at and autopay.check_at <= step.now:
        if autopay.draft_at <= step.now:
            return _draft(step, account, autopay, autopay.draft_at)
        _remind(step, autopay, autopay.draft_at)
    return None


def why_nothing_is_drawn(step: Step, autopay: Autopay, cents: int) -> str:
    if cents > (most := min(autopay.cap_cents, step.policy.payments.most)):
        return f"It is over the {dollars(most)} limit."
    return (
        f"Autopay cannot draw under {dollars(MINIMUM_CHARGE_CENTS)}."
        if 0 < cents < MINIMUM_CHARGE_CENTS
        else ""
    )


def autopay_problem(step: Step, autopay: Autopay) -> str:
    """Words for a card that will have expired, or for a last draft that failed and is still unpaid."""
    method, day = autopay.method, step.calendar.day_of(autopay.draft_at or step.now)
    drafts = (each for each in attempts_on(step, autopay.account_id) if each.autopay_id == autopay.id)
    last = next(drafts, None)
    if (
        last
        and last.status in ("failed", "returned")
        and mandates.due_at_draft(step, autopay.account_id, last.created_at)
    ):
        tried = short_date(step.calendar.day_of(last.created_at))
        return f"Autopay could not pay on {tried}. {last.failure}. Please pay this bill yourself."
    if method.expires_on and method.expires_on < day:
        return _expiry_words(step, method, method.expires_on, day)
    return ""


def _expiry_words(step: Step, method: SavedMethod, expires_on: date, draft_day: date) -> str:
    return (
        f"{method.label} {'expires' if expires_on >= step.today else 'expired'} {short_date(expires_on)}, "
        f"before autopay's draft on {short_date(draft_day)}. Please add a new card."
    )


def autopay_advice(step: Step, autopay: Autopay) -> tuple[bool, str]:
    """Whether autopay will see to all that is due, and words that say so or say what is left to do."""
    draft_at = autopay.draft_at or step.now
    cents = mandates.due_at_draft(step, autopay.account_id, draft_at)
    day = short_date(step.calendar.day_of(draft_at))
    if trouble := autopay_problem(step, autopay):
        return False, trouble
    if too_early := mandates.too_early_warning(step, autopay.account_id, draft_at):
        return False, f"Autopay next runs on {day}. {too_early}"
    if cause := why_nothing_is_drawn(step, autopay, cents):
        return False, f"Autopay will not pay your {dollars(cents)} on {day}. {cause}"
    return (
        True,
        f"Autopay will draw {dollars(cents)} on {day}."
        if cents
        else f"Autopay is on. It next runs on {day}.",
    )


def _remind(step: Step, autopay: Autopay, draft_at: datetime) -> None:
    day, method = step.calendar.day_of(draft_at), autopay.method
    ahead = DAY * mandates.autopay_rules(step.policy).reminder_days
    remind_at = step.calendar.at(day - ahead, step.policy.alerts.reminder_time)
    next_look = step.calendar.next_daily(step.now + MICROSECOND, step.policy.alerts.reminder_time)
    autopay.check_at = min(max(remind_at, next_look), draft_at)
    if method.expires_on and method.expires_on < day:
        text = _expiry_words(step, method, method.expires_on, day)
        mandates.notify_of_autopay(
            step, autopay, f"expiry:{day}", "Your autopay card is expiring", text, [autopay.occupancy]
        )
    cents = mandates.due_at_draft(step, autopay.account_id, draft_at) if step.now >= remind_at else 0
    if cents > autopay.announced_cents:
        autopay.announced_cents = cents
        text = f"Autopay will draw {dollars(cents)} from {method.label} on {short_date(day)}."
        if cause := why_nothing_is_drawn(step, autopay, cents):
            text = (
                f"Autopay will not pay your {dollars(cents)} on {short_date(day)}. "
                f"{cause} Change the limit, or pay another way."
            )
        mandates.notify_of_autopay(
            step, autopay, f"reminder:{day}:{cents}", "Your next autopay draft", text, [autopay.occupancy]
        )


def _draft(step: Step, account: Account, autopay: Autopay, draft_at: datetime) -> Attempt | None:
    """It counts from its own hour even if the worker was down, so that we make no member late."""
    if step.now < draft_at + _AT_MOST and attempts_in_progress(step, account.id):
        autopay.check_at = step.now + _WAIT_FOR_A_PAYER
        return None
    while (following := mandates.next_draft(step.policy, draft_at)) <= step.now:
        draft_at = following
    cents = mandates.due_at_draft(step, account.id, draft_at)
    announced, autopay.draft_at, autopay.announced_cents = autopay.announced_cents, following, 0
    if cause := why_nothing_is_drawn(step, autopay, cents):
        notify_of_missed_draft(step, account, f"autopay:{autopay.id}:missed:{draft_at:%F}", cents, cause)
    attempt = None
    if cents and not cause:
        method = autopay.method
        attempt = Attempt(
            reference=new_reference(step, "autopay", autopay.id, draft_at.isoformat()),
            account=account,
            login_id=method.login_id,
            email=step.db.get_one(Login, method.login_id).email,
            method=method.kind,
            saved_method=method,
            autopay_id=autopay.id,
            card=method.label,
            amount_cents=cents,
            fee_cents=0,
            status="unknown",
            created_at=draft_at,
            paid_at=draft_at,
            expires_at=real_now() + _KEEP_TRYING_FOR,
            next_check_at=real_now() + CHECK_EVERY,
        )
        step.db.add(attempt)
        if cents > announced:
            text = f"Autopay is drawing {dollars(cents)} from {method.label} today."
            mandates.notify_of_autopay(
                step, autopay, f"drawing:{draft_at:%F}", "Your autopay draft", text, [autopay.occupancy]
            )
    _remind(step, autopay, following)
    return attempt
