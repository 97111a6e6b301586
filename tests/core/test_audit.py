from datetime import date

from sqlalchemy import select

from portal.accounts.audit_types import AuditType
from portal.accounts.tables import AuditEvent
from portal.servicing.waivers_and_holds import hold_account


def test_an_event_keeps_its_type_and_plain_values_beside_its_english(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account()
    utility.bill("2026-01-26", 5000)
    with utility.district.write("clerk") as step:
        hold_account(step, 1, date(2026, 3, 1), "Sample {reason}", stops_fees=True, restores_service=False)
        *_, run, hold = step.db.scalars(select(AuditEvent).order_by(AuditEvent.id))
    assert (run.type, run.values) == (AuditType.BILLS_RUN, {"bills": 1, "cents": 6497})
    assert run.summary == "Ran the bills: 1 bill, $64.97"
    assert hold.values == {"last_day": "2026-03-01", "reason": "Sample {reason}"}
    assert hold.summary == "Put a hold on shut-off and late fees through Mar 1, 2026: Sample {reason}"
