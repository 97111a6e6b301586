"""Staff and their roles, and the audit trail of all that they do."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts import audit
from portal.accounts.lookup import accounts_numbered, get_account
from portal.accounts.tables import Account
from portal.core.errors import InvalidAnswer
from portal.identity import staff
from portal.identity.authenticator import reset_authenticator
from portal.web.access import MANAGERS, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import Choice, Form, email_field, refusals, text_field

pages = Blueprint("staff", __name__)
_PAGE = 100


class RoleForm(Form):
    role = Choice("Role", staff.ROLES)
    own_accounts = text_field(
        "Their own and their family's accounts",
        hint="Numbers, with commas between. A credit or a waiver on these takes a second person.",
        blank="",
    )


class InvitationForm(Form):
    name = text_field("Name")
    email = email_field()
    role = Choice("Role", staff.ROLES)


@pages.route("/staff", methods=["GET", "POST"])
@allow(MANAGERS)
def listing() -> ResponseReturnValue:
    form = InvitationForm()
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                staff.invite(
                    change,
                    staff.add_staff(
                        change, form.email.value, form.name.value, form.role.value, staff.NO_PASSWORD
                    ),
                )
            flash(f"An invitation is on its way to {form.email.value}.")
            return redirect(url_for(".listing"))
    return render_template("office/staff.html", people=staff.current_staff(step()), form=form)


@pages.route("/staff/<int:login_id>", methods=["GET", "POST"])
@allow(MANAGERS)
def person(login_id: int) -> ResponseReturnValue:
    login, action = staff.staff_member(step(), login_id), request.form.get("action")
    form = RoleForm(
        role=login.staff_role,
        own_accounts=", ".join(get_account(step(), int(each)).number for each in login.own_accounts.split()),
    )
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                if action == "reset":
                    reset_authenticator(change, login_id)
                elif action == "sign_out":
                    staff.sign_out_everywhere(change, login_id)
                elif action == "invite":
                    staff.invite(change, login)
                else:
                    staff.set_own_accounts(change, login_id, _accounts(form.own_accounts.value))
                    staff.change_role(change, login_id, None if action == "remove" else form.role.value)
            flash(f"{login.name} is removed." if action == "remove" else "That is done.")
            return redirect(url_for(".listing"))
    return render_template("office/staff_member.html", login=login, form=form)


def _accounts(typed: str) -> list[Account]:
    found = {
        number.strip(): accounts_numbered(step(), number.strip())
        for number in typed.split(",")
        if number.strip()
    }
    if unknown := [number for number, accounts in found.items() if not accounts]:
        raise InvalidAnswer(f"There is no account {unknown[0]}.", "own_accounts")
    return [accounts[0] for accounts in found.values()]


@pages.get("/audit")
@allow(MANAGERS | {"auditor"})
def trail() -> str:
    author = request.args.get("by", "").strip()[:100]
    before = min(request.args.get("before", 0, int), 2**31 - 1)
    events = audit.search_events(step(), author, max(before, 0), _PAGE + 1)
    return render_template(
        "office/audit.html", events=events[:_PAGE], has_more=len(events) > _PAGE, author=author
    )
