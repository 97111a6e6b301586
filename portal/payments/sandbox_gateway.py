"""A sandbox's test checkout. No card is asked for and no money moves."""

from portal.core.clock import real_now
from portal.core.database import insert_into
from portal.district.instance import District
from portal.payments.gateway import Checkout
from portal.payments.tables import Attempt, SandboxCheckout


class SandboxGateway:
    def __init__(self, district: District) -> None:
        self._district = district

    def open_checkout(self, attempt: Attempt) -> Checkout:
        row = {"id": attempt.reference, "total_cents": attempt.total_cents, "expires_at": attempt.expires_at}
        with self._district.write() as step:
            step.db.execute(insert_into(step.db, SandboxCheckout).values(row).on_conflict_do_nothing())
        return self.current_state(attempt.reference)

    def current_state(self, checkout_id: str) -> Checkout:
        with self._district.read() as step:
            row = step.db.get_one(SandboxCheckout, checkout_id)
        if row.paid_at:
            return Checkout(
                row.id, "paid", "", row.total_cents, "usd", f"test-{row.id}", row.paid_at, "Test card"
            )
        return Checkout(
            row.id, "open" if row.expires_at > real_now() else "expired", f"/sandbox/checkout/{row.id}"
        )

    def close_checkout(self, checkout_id: str) -> None:
        with self._district.write() as step:
            step.db.get_one(SandboxCheckout, checkout_id).expires_at = real_now()

    def approve(self, checkout_id: str) -> None:
        with self._district.write() as step:
            row = step.db.get_one(SandboxCheckout, checkout_id, with_for_update=True)
            if row.paid_at is None and row.expires_at > real_now():
                row.paid_at = step.now
