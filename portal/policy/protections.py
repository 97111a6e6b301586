"""The terms of the office's tools for help before a shut-off. The tools work without this section."""

from typing import Annotated

from pydantic import Field

from portal.policy.fields import Count, Days, Section

MOST_EXTRA_DAYS = 20  # Under a month, so that a bill is due before the next one is.
_UP_TO_A_YEAR = Field(le=366)


class MedicalTerms(Section):
    days: Annotated[Count, _UP_TO_A_YEAR] = 30
    renewals: Annotated[Days, Field(le=24)] = 2  # In 12 months.
    excludes_prepay: bool = False


class LaterDueDateTerms(Section):
    extra_days: Annotated[Count, Field(le=MOST_EXTRA_DAYS)] = 10
    months: Annotated[Count, Field(le=120)] = 36


class Protections(Section):
    medical: MedicalTerms = MedicalTerms()
    later_due_date: LaterDueDateTerms = LaterDueDateTerms()
    pledge_grace_days: Annotated[Days, _UP_TO_A_YEAR] = 10
    bankruptcy_days: Annotated[Days, _UP_TO_A_YEAR] = 20
    reminder_days: Annotated[Count, _UP_TO_A_YEAR] = 5
    notice_to_service_address: bool = False
