"""Service that is off for a cause other than an unpaid bill. It comes back when its last cause is lifted."""

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.core.errors import PortalError
from portal.district.instance import Step
from portal.fieldwork.orders import order_service_change
from portal.messaging.alerts import Notification, notify
from portal.messaging.tables import Alert

# The others have a request of their own that ends them, with its fee.
ENDED_BY_STAFF = ("leak", "septic", "violation", "board", "moved_out")


def shut_off(
    step: Step, account: Account, cause: str, words: str, key: str, *, is_done: bool = False
) -> None:
    """`words` tell the member why, and the way back. `is_done` if staff have turned it off already."""
    was_on = account.service_status == "active"
    account.shutoffs = account.shutoffs | {cause: words}
    audit.record(step, account.id, f"Service is off: {words}")
    if was_on and not is_done:
        order_service_change(step, account, "disconnect" if account.plan == "prepay" else "lock", words)
    alert = Alert(
        key=f"off:{key}", topic="turned_off", subject="Your service is being turned off", text=words
    )
    alert.link, alert.paper = f"/accounts/{account.id}", "last_resort"
    notify(step, [Notification(account, alert)])


def end_shutoff(step: Step, account: Account, cause: str, reason: str, key: str) -> None:
    if cause not in account.shutoffs:
        return
    account.shutoffs = {other: words for other, words in account.shutoffs.items() if other != cause}
    audit.record(step, account.id, f"Lifted a shut-off: {reason}")
    if account.service_status == "active":
        order_service_change(step, account, "reconnect" if account.plan == "prepay" else "unlock", reason)
        text = "Your service is ordered back on."
        alert = Alert(
            key=f"on:{key}", topic="reconnected", subject=text[:-1], text=text, link=f"/accounts/{account.id}"
        )
        notify(step, [Notification(account, alert)])


def end_shutoff_by_staff(step: Step, account: Account, cause: str, reason: str, key: str) -> None:
    if cause not in ENDED_BY_STAFF:
        raise PortalError("Enter a request to turn this service back on.")
    end_shutoff(step, account, cause, reason, key)
