"""Requests of every kind, in every status and stage, as a release left them and as it then carried them on.

The backups in tests/data/requests were made by running this file from the root of release 0.1.0, and are
never remade. So it uses nothing but pages and commands. Each backup also holds what that release did next.
"""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.fieldwork.tables import WorkOrder
from portal.requests.tables import Request
from tests.support.files import PDF, upload
from tests.support.utility import Utility, table

RESULTS = "exports/carried_on.json"
_PERSON = {"name": "de la Cruz", "phone": "4055550102"}


class Office:
    """A manager who enters requests for whoever phones, and decides them."""

    def __init__(self, utility):
        self.utility = utility
        self.staff = utility.staff("manager")

    def go_to(self, moment):
        self.utility.clock(moment)
        self.staff = self.utility.staff("manager")

    def start(self, number, kind, role="owner", /, **answers):
        """Leaves a draft."""
        path = f"/office/apply/{kind}"
        if number:
            with self.utility.district.read() as step:
                account = step.db.scalar(select(Account).filter_by(number=number))
                ids = [occupancy.id for occupancy in account.occupancies if occupancy.role == role]
            path = f"/office/accounts/{account.id}/requests/new/{kind}?for={ids[0] if ids else ''}"
        self.staff.open(path).submit("Continue", **answers)
        assert self.staff.path.endswith("/sign"), self.staff.text
        return self

    def ask(self, number, kind, role="owner", /, **answers):
        self.start(number, kind, role, **answers).staff.sign()
        assert not self.staff.path.endswith("/sign"), self.staff.text
        return self

    def press(self, button="Approve", request=None, **typed):
        request = request or self.requests()[-1]
        self.staff.open(f"/office/requests/{request.id}").submit(button, **typed)
        self._check_no_errors()
        return self

    def _check_no_errors(self):
        assert not self.staff.page.select("li.typed, .wrong"), self.staff.text

    def approve(self, **typed):
        self.press(**typed)
        assert self.requests()[-1].status == "approved", self.staff.text
        return self

    def requests(self):
        with self.utility.district.read() as step:
            return step.db.scalars(select(Request).order_by(Request.id)).all()

    def apply_for_membership(self, address, **answers):
        papers = {"licence": "L1", "deed": upload(PDF), "photo_id": upload()}
        return self.ask("", "membership", address=address, **_PERSON, **papers, **answers)

    def pay_in_full(self, number, method="check"):
        balance = self.utility.balance(number)
        with self.utility.district.read() as step:
            today = step.today
        if float(balance) > 0:
            self.utility.pay(today, balance, number, method)

    def schedule_visit(self, day):
        self.staff.open(f"/office/orders/{self.requests()[-1].order_id}/plan").submit(who="anyone", day=day)

    def close_orders(self, *kinds):
        with self.utility.district.read() as step:
            query = select(WorkOrder).where(WorkOrder.status == "open", WorkOrder.kind.in_(kinds))
            orders = step.db.scalars(query.order_by(WorkOrder.id)).all()
        for order in orders:
            form = self.staff.open(f"/office/orders/{order.id}").page
            typed = {box["name"]: "4000" for box in form.select("input[name^=read_]")}
            if order.kind == "new_meter":
                typed = {"number": f"M{order.id}"}
            elif order.kind == "service_call":
                typed = {"fault": "member", "minutes": "60", "miles": "10"}
            self.staff.submit(**typed)
            self._check_no_errors()

    def finish_everything(self, staff_answers):
        """Signs, answers and approves whatever waits for it."""
        for request in self.requests():
            status = request.status
            if status == "draft":
                self.staff.open(f"/office/requests/{request.id}/sign").sign()
            if status == "consent":
                allows = {"may_spread": "yes"} if request.kind == "leak_adjustment" else {}
                self.press("Record the signature", request, signature="Sample Signer", **allows)
            if status == "question":
                self.press("Record the answer", request, reply="Yes")
        for request in self.requests():
            if request.status == "waiting":
                self.press("Approve", request, **staff_answers.get(request.kind, {}))


def begin_example(utility):
    utility.start("example", "2025-12-20T09:00")
    for number in ("1", "2", "3"):
        utility.add_account(number, tenant_name="Sample Tenant" if number == "3" else "")
    for number in ("4", "5", "6", "7", "8", "9"):
        utility.add_account(number, email=f"owner{number}@example.com")
    office = Office(utility)
    residential = {"class": "residential", "is_llc": "no"}
    office.apply_for_membership("100 Septic Spur", **residential).pay_in_full("10")
    office.approve(extra="400").pay_in_full("10")
    office.go_to("2025-12-22T09:00")
    office.close_orders("new_meter")
    for day, register in [("2025-12-26", 3000), ("2026-01-26", 6000), ("2026-02-26", 26_000)]:
        office.go_to(f"{day}T12:00")
        for number in ("1", "2", "3"):
            office.pay_in_full(number)
            utility.read(day, register, number)
        utility.run("bill")
    office.apply_for_membership("101 Canceled Spur", **residential).pay_in_full("11")
    office.approve(extra="0")
    leak = {"what": "A pipe", "repaired_on": "2026-02-20"}
    office.ask("1", "leak_adjustment", proof=upload(), may_spread="yes", **leak).approve()
    office.ask("1", "arrangement").approve()
    office.ask("2", "dispute", why="Too high").press("Decline it", reason="Asked: and refused")
    office.ask("3", "leak_adjustment", "tenant", proof=upload(), **leak)
    office.go_to("2026-03-20T09:00")
    office.ask("2", "rollover").press("Withdraw it").ask("2", "rollover")
    office.go_to("2026-03-30T09:00")
    office.apply_for_membership("102 Meter Spur", **residential).pay_in_full("12")
    office.approve(extra="0").pay_in_full("12")
    office.apply_for_membership("103 Unpaid Spur", **residential).pay_in_full("13")
    office.approve(extra="0")
    office.ask("", "quote", address="104 Quoted Spur", **_PERSON, **{"class": "residential"}).approve(
        extra="75"
    )
    office.apply_for_membership("104 Quoted Spur", **residential).pay_in_full("14")
    office.ask("10", "septic", approval=upload(PDF)).press(
        "Send the question", question="Is it the final one?"
    )
    office.ask("4", "tenant", tenant_name="Sample Tenant", moves_in="2026-04-01")
    office.ask("5", "move_out", last_day="2026-03-30").approve()
    papers = {"licence": "L1", "deed": upload(PDF), "photo_id": upload(), "is_llc": "no"}
    office.ask("", "transfer", address="5 Sample Road", closing="2026-03-30", **_PERSON, **papers)
    office.ask("6", "forfeiture").approve()
    office.ask("7", "violation", "staff", what="A sprinkler")
    _lock, radio = office.staff.open("/office/accounts/8/requests/new/charge").page.select("[name=which]")
    office.start("8", "charge", "staff", which=radio["value"], amount="410", what="Cracked")
    office.start("9", "paperless", by="email")
    prepay = {"class_": "electric", "last_read_date": "2026-03-29", "email": "prepay@example.com"}
    utility.add_account("20", balance=400, balance_due_date="2026-04-15", **prepay)
    office.ask("20", "prepay_enrolment", waiver="A hardship")
    utility.add_account("21", plan="prepay", balance=-50, **prepay)
    office.ask("21", "prepay_leaving")


def carry_on_example(utility):
    office = Office(utility)
    office.close_orders("final_read", "new_meter")
    utility.pay("2026-03-27", 2175, "11")  # It came in time, and was keyed late.
    for number in ("5", "7"):
        office.pay_in_full(number)
    office.finish_everything({"prepay_enrolment": {"suits": "yes"}, "transfer": {"account": "5"}})
    office.ask("3", "arrangement").approve()
    office.go_to("2026-07-01T09:00")


def begin_red_rock(utility):
    utility.start(
        "red-rock",
        "2026-02-02T09:00",
        edits=[("[requests.paperless]", "[requests.paperless]\nleaving_notice_days = 5")],
    )
    read = {"last_read_date": "2026-01-02"}
    utility.add_account("1", assessment="4,000", assessment_percent="4.5%", **read)
    for number in ("2", "3", "4", "5", "6"):
        utility.add_account(number, email=f"owner{number}@example.com", **read)
    utility.bill("2026-02-02", 5000, "2")
    office = Office(utility)
    office.ask("4", "turn_off", how="inactive", day="2026-02-04").approve()
    office.go_to("2026-03-27T09:00")
    office.ask("2", "hearing", why="The check was mailed")
    office.start("2", "flushing", "staff", flushed="3000", allowed_by="The manager")
    office.ask("1", "assessment").ask("1", "capacity", units="0.5")
    office.ask("3", "turn_off", how="seasonal", day="2026-04-01").approve()
    office.ask("4", "turn_on", day="2026-04-01").approve()
    office.ask("5", "forfeiture").approve(removal="80")
    office.ask("6", "paperless", by="paper")
    office.ask("6", "problem", problem="leak", what="A puddle", indoors="no").schedule_visit("2026-03-30")
    office.ask("6", "problem", problem="other", what="A noise", indoors="no")
    office.apply_for_membership("9 Parcel Spur", parcel_id="R-2", easement="yes", well="unused")


def carry_on_red_rock(utility):
    office = Office(utility)
    for number in ("4", "5", "6"):
        office.pay_in_full(number)
    utility.pay("2026-03-27", 1, "6")  # A change to the account must not repeat the news of its visit.
    office.finish_everything(
        {
            "hearing": {"decision": "More time", "until": "2026-04-10"},
            "assessment": {"received": "2026-03-27", "amount": "4000", "check": "101"},
            "capacity": {"reviewed": "yes"},
        }
    )
    office.go_to("2026-03-30T10:00")
    office.close_orders("final_read", "service_call")
    office.go_to("2026-05-01T09:00")


def begin_security(utility):
    edits = [("free_in_12_months = 3", "free_in_12_months = 0")]
    utility.start("security", edits=edits)
    for number in ("1", "2", "3", "4", "5"):
        utility.add_account(number, meter_size="3/4", tenant_name="Sample Tenant")
    utility.bill("2026-01-28", 0)
    office = Office(utility)
    office.go_to("2026-06-10T09:00")
    office.ask("1", "extension", "tenant", until="2026-06-30")
    office.ask("2", "move_out", who="tenant", last_day="2026-06-10").approve().close_orders("final_read")
    office.ask("3", "violation", "staff", what="A sprinkler")
    office.ask("4", "board_order", "staff", ordered_on="2026-06-09", breach="A cross-connection")
    office.ask("", "move_in", address="5 Sample Road", first_day="2026-06-15", role="owner", **_PERSON)


def carry_on_security(utility):
    office = Office(utility)
    office.finish_everything({"move_in": {"account": "5"}})
    office.pay_in_full("2", "cash")
    office.go_to("2026-06-25T09:00")
    office.pay_in_full("3")
    office.go_to("2026-07-05T09:00")


STORIES = {
    "example": (begin_example, carry_on_example),
    "red-rock": (begin_red_rock, carry_on_red_rock),
    "security": (begin_security, carry_on_security),
}


def results(utility):
    """What happened, without the words, which later releases may change."""

    def export(name, *columns):
        return [[row[column] for column in columns] for row in table(utility.run("export", name))]

    with utility.district.read() as step:
        requests = step.db.scalars(select(Request).order_by(Request.id))
        stories = [[request.kind, request.status, len(request.events)] for request in requests]
    return {
        "requests": stories,
        "balances": export("balances", "account", "balance", "status"),
        "ledger": export("ledger", "account", "kind", "amount"),
        "orders": [list(order) for order in utility.orders()],
        "messages": sorted(export("messages", "account", "topic", "channel")),
    }


def make_backups(folder):
    for policy, (begin, carry_on) in STORIES.items():
        file = Path(folder) / f"0.1.0-{policy}.zip"
        with tempfile.TemporaryDirectory() as home, Utility(Path(home), "") as utility:
            begin(utility)
            (utility.folder / "settings.toml").unlink()
            utility.run("backup", file)
            carry_on(utility)
            with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(RESULTS, json.dumps(results(utility)))


if __name__ == "__main__":
    make_backups(sys.argv[1])
