"""Who works in the office, and in what role."""

from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.core.errors import InvalidAnswer, NotFound, PortalError
from portal.district.instance import Step, lock_instance
from portal.identity.links import send_link
from portal.identity.sessions import end_all_sessions, find_login, lock_login
from portal.identity.tables import EmailedLink, Login

ROLES = {
    "manager": "Manager: everything, including staff and waiving conditions",
    "clerk": "Clerk: accounts, payments and requests",
    "technician": "Technician: work orders only",
    "auditor": "Auditor: reads, and changes nothing",
}
NO_PASSWORD = ""  # No hash matches it.


def current_staff(step: Step) -> Sequence[Login]:
    return step.db.scalars(
        select(Login).where(Login.staff_role.is_not(None), ~Login.is_removed).order_by(Login.name)
    ).all()


def staff_member(step: Step, login_id: int) -> Login:
    login = step.db.get(Login, login_id)
    if login is None or not login.staff_role or login.is_removed:
        raise NotFound("There is no such member of staff.")
    return login


def add_staff(step: Step, email: str, name: str, role: str, password_hash: str) -> Login:
    lock_instance(step)
    login = find_login(step, email) or Login(email=email, is_removed=True)
    if not login.is_removed:
        raise InvalidAnswer(f"{email} already has a sign-in. Use another address for office work.", "email")
    login.name, login.staff_role, login.password_hash, login.is_removed = name, role, password_hash, False
    login.authenticator_secret, login.authenticator_used = "", None
    step.db.add(login)
    step.db.flush()
    audit.record(step, None, f"Added {email} as {role}")
    return login


def invite(step: Step, login: Login) -> None:
    audit.record(step, None, f"Sent {login.email} an invitation")
    why = (
        f"{step.author} has invited you to work in the office of {step.policy.district.name}, "
        f"as {login.staff_role}.\n\n"
    )
    send_link(step, EmailedLink(purpose="staff", email=login.email, login_id=login.id), why)


def change_role(step: Step, login_id: int, role: str | None) -> None:
    """None removes them. Either way they are signed out."""
    lock_instance(step)
    login = lock_login(step, staff_member(step, login_id).id)
    if role == login.staff_role:
        return
    others = [each for each in current_staff(step) if each is not login and each.password_hash != NO_PASSWORD]
    if login.staff_role == "manager" and all(each.staff_role != "manager" for each in others):
        raise PortalError("The district must keep one manager who can sign in. Add another first.")
    login.staff_role, login.is_removed = role or login.staff_role, role is None
    end_all_sessions(step, login)
    audit.record(
        step, None, f"Made {login.email} {role}" if role else f"Removed {login.email} from the staff"
    )


def sign_out_everywhere(step: Step, login_id: int) -> None:
    end_all_sessions(step, login := lock_login(step, login_id))
    audit.record(step, None, f"Signed {login.email} out everywhere")


def check_not_own_account(step: Step, account: Account) -> None:
    """Staff do not lower their own debt. Their account has their name or email, or a manager listed it."""
    login = find_login(step, step.author)
    if login is None or not login.staff_role:
        return
    people = [each.person for each in account.occupants(step.today)]
    is_named = any(
        each.email == login.email or each.name.casefold() == login.name.casefold() for each in people
    )
    if is_named or str(account.id) in login.own_accounts.split():
        raise PortalError(
            "This is your own account, so it takes a second person. "
            "Ask someone else on the staff to enter this."
        )


def set_own_accounts(step: Step, login_id: int, accounts: Sequence[Account]) -> None:
    login, ids = lock_login(step, staff_member(step, login_id).id), {str(each.id) for each in accounts}
    if login.email == step.author and not ids >= set(login.own_accounts.split()):
        raise PortalError("Another manager must take an account off your own list.")
    if ids != set(login.own_accounts.split()):
        login.own_accounts = " ".join(sorted(ids))
        audit.record(
            step,
            None,
            (
                f"Listed {login.email}'s own accounts as: "
                f"{', '.join(each.number for each in accounts) or 'none'}"
            ),
        )
