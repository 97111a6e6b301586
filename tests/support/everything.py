"""An instance with one of everything: the demo, and what it lacks."""

from datetime import timedelta

from sqlalchemy import select

from portal.accounts.lookup import account_numbers
from portal.accounts.tables import Occupancy
from portal.demo import history, sign_ins
from portal.district.settings import load_settings
from portal.identity.links import send_link
from portal.identity.scope import occupancies_of
from portal.identity.secrets import hash_password
from portal.identity.sessions import find_login
from portal.identity.staff import add_staff
from portal.identity.tables import EmailedLink
from portal.metering.tables import Meter, Read
from portal.policy.loader import load_policy
from portal.printing.copies import Site
from portal.printing.enums import BillFormat, PrintJob
from portal.requests.enums import RequestKind
from portal.schema import create_instance
from portal.worker.enums import TaskKind
from portal.worker.tables import Task
from portal.worker.task_data import PrintInput
from portal.worker.tasks import start_task

TO_PRINT = PrintInput(
    job=PrintJob.EVERY_COPY, bill_format=BillFormat.PAGES, ids=[], site=Site("", False, True)
)
ROLES = ("visitor", "applicant", "owner", "tenant", "prepay", "technician", "auditor", "manager", "clerk")


def furnish(utility, policy="example"):
    """Gives each role's visitor, and the addresses that it starts from because no page links to them."""
    start = history.first_moment(load_policy(policy))
    create_instance(load_settings(utility.folder), policy, start, for_demo=True)
    history.build(utility.district)
    with utility.district.write() as step:
        add_staff(step, "auditor@example.com", "Sample auditor", "auditor", hash_password(sign_ins.PASSWORD))
        invited = add_staff(step, "invited@example.com", "Sample newcomer", "clerk", "")
        owner, account_id = find_login(step, "owner@example.com"), account_numbers(step).find("1010")
        unclaimed = step.db.scalar(select(Occupancy.id).filter_by(account_id=account_id))
        links = {
            "reset": {"login_id": owner.id},
            "change_email": {"login_id": owner.id},
            "staff": {"login_id": invited.id},
            "register": {"occupancy_id": unclaimed},
            "join": {},
        }
        for purpose, about in links.items():
            send_link(step, EmailedLink(purpose=purpose, email="linked@example.com", **about))
        present = {email.partition("@")[0] for email, _ in sign_ins.listed(step)} | {"auditor"}
        home = occupancies_of(step, owner.id)[0].account_id
        reads = select(Read.register).join(Meter).where(Meter.account_id == account_id)
        last_read = step.db.scalar(reads.order_by(Read.id.desc()))
        task_id = start_task(step, "sample", TaskKind.PRINT, "Sample task", 1, TO_PRINT)
        step.db.get_one(Task, task_id).status = "failed"
    utility.clock(f"{step.today + timedelta(days=8)}T12:00")
    utility.read(step.today + timedelta(days=8), last_read + 3000, "1010")
    emailed = [utility.messages(purpose)[-1].link for purpose in links]
    to_pay = [each.pay_link for each in utility.messages() if each.pay_link][-1]
    starts = {"visitor": ["/", *emailed, to_pay, "/register/used/up"], "applicant": ["/", "/join/used"]}
    unlinked = ("lien", "lien/release", "limits/lift", "autopay/off")
    starts["manager"] = ["/", f"/office/tasks/{task_id}", *(f"/office/accounts/{home}/{x}" for x in unlinked)]
    starts["manager"] += [f"/office/accounts/{home}/requests/new/{key}" for key in RequestKind]
    visitors = {"visitor": utility.visitor().open("/login"), "applicant": utility.applicant()}
    visitors |= {role: utility.sign_in(f"{role}@example.com", sign_ins.PASSWORD) for role in present}
    return [(role, visitors[role], starts.get(role, ["/"])) for role in ROLES if role in visitors]
