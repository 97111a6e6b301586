"""What the policy adds to the forms, in plain English, for staff."""

from collections.abc import Iterator

from portal.policy.forms import AskedOf
from portal.policy.requests import Requests


def describe_form_additions(requests: Requests) -> Iterator[str]:
    for question in requests.questions:
        notes = ["required" if question.required else "optional", question.type.replace("_", " ")]
        if question.private:
            notes.append("private")
        if question.asked_of == AskedOf.COSIGNER:
            notes.append("of the second signer")
        choices = f" Choices: {'; '.join(question.choices)}." if question.choices else ""
        yield f"Asked on {', '.join(question.forms)}: “{question.label}” ({', '.join(notes)}).{choices}"
    for acknowledgment in requests.acknowledgments:
        yield f"Accepted on {', '.join(acknowledgment.forms)}: “{acknowledgment.statement}”"
