"""What a membership application records about a parcel."""

from portal.accounts.tables import Premises
from portal.language.phrases import phrase
from portal.requests.kinds.enums import PremisesFact, Well
from portal.requests.questions import ShownAnswer, choice, shown_answers, yes_or_no

FACT_QUESTIONS = [
    yes_or_no(PremisesFact.EASEMENT.value, phrase("Do you grant the district an easement, if it needs one?")),
    choice(PremisesFact.WELL.value, phrase("Is there a private well?"), {well: well.label for well in Well}),
]


def describe_premises(premises: Premises) -> list[ShownAnswer]:
    return shown_answers(FACT_QUESTIONS, premises.facts)
