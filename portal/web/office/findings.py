"""The form that closes a work order. What it asks depends on the kind of order."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from portal.billing.calculation import check_can_be_priced
from portal.core.errors import InvalidValue
from portal.core.parsing import clean_text, parse_cents, parse_number, parse_time
from portal.district.instance import Step
from portal.fieldwork.tables import WorkOrder
from portal.metering.register import parse_dials, parse_multiplier
from portal.metering.tables import Meter
from portal.requests.questions import Question, choice
from portal.servicing.visits import Findings
from portal.web.question_forms import QuestionForm, form_for

T = TypeVar("T")
_FAULTS = {
    "district": "The district's equipment",
    "member": "The member's side, or frost",
    "none": "Nothing was wrong",
}
_LEAKS = {
    "none": "No leak",
    "found": "A leak, and I left it on",
    "locked": "A large leak, and I locked the meter",
    "repaired": "It is repaired",
}


def findings_form(order: WorkOrder, meters: Sequence[Meter]) -> QuestionForm:
    is_call, needs_read = order.kind == "service_call", order.kind in ("reread", "final_read")
    questions = [
        Question(f"read_{each.id}", f"Read of meter {each.number}", "number", is_optional=not needs_read)
        for each in meters
    ]
    if order.kind == "new_meter":
        questions += [
            Question("number", "Meter number"),
            Question("read", "Its read", "number", default="0"),
            Question("dials", "Dials", is_optional=True),
            Question("multiplier", "Multiplier", default="1"),
            Question("meter_size", "Size in inches", is_optional=True),
        ]
    if order.kind == "leak_check":
        questions.append(choice("leak", "What did you find?", _LEAKS))
    if is_call:
        questions += [
            choice("fault", "Whose fault was it?", _FAULTS),
            Question(
                "arrived",
                "Time you arrived",
                hint="Today. Blank means that you have just finished.",
                is_optional=True,
            ),
        ]
    questions += [
        Question("minutes", "Minutes it took", "number", is_optional=not is_call),
        Question("miles", "Miles driven", "number", is_optional=not is_call),
        *([Question("parts", "Cost of parts", "money", is_optional=True)] if is_call else []),
        Question(
            "outcome", "Note", hint="The member sees it, if they asked for the visit.", is_optional=True
        ),
    ]
    return form_for(questions)


def findings_of(step: Step, order: WorkOrder, form: QuestionForm) -> Findings:
    answers = {name: clean_text(text) for name, text in form.answers().items() if clean_text(text)}

    def parsed(name: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(answers[name]) if name in answers else None
        except InvalidValue as error:
            raise error.about(name) from None

    new_meter, arrived = None, parsed("arrived", parse_time)
    if order.kind == "new_meter":
        size, account = answers.get("meter_size", ""), order.account
        check_can_be_priced(
            step.policy, account.class_key, account.attributes | {"meter_size": size}, step.today
        )
        meter = Meter(
            number=answers["number"],
            dials=parsed("dials", parse_dials),
            multiplier=parsed("multiplier", parse_multiplier),
            size=size,
        )
        new_meter = (meter, parse_number(answers["read"]))
    return Findings(
        note=answers.get("outcome", ""),
        reads={
            int(name.removeprefix("read_")): parse_number(text)
            for name, text in answers.items()
            if name.startswith("read_")
        },
        starts_at=step.calendar.at(step.today, arrived) if arrived else None,
        minutes=round(parse_number(answers.get("minutes", "0"))),
        miles=parse_number(answers.get("miles", "0")),
        parts_cents=parse_cents(answers.get("parts", "0")),
        fault=answers.get("fault", ""),
        leak=answers.get("leak", ""),
        new_meter=new_meter,
    )
