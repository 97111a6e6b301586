"""The septic approval that a new membership owes."""

from datetime import datetime

from portal.fieldwork.shutoffs import end_shutoff
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question


class Septic(RequestHandler):
    setting = "membership"
    title = "Send your septic approval"
    summary = "We need it for a new membership."
    needs_signature = False

    def applies(self) -> bool:
        return not self.others("septic") and any(
            each.notes.get("stage") == "septic" for each in self.others("membership")
        )

    def questions(self) -> list[Question]:
        return [Question("approval", "The septic approval", "file")]

    def effect(self) -> list[str]:
        is_locked = "septic" in self.account.shutoffs
        return [
            "Your meter is unlocked once we have checked it."
            if is_locked
            else "Your meter is not locked while we check it."
        ]

    def deadline(self) -> datetime | None:
        return self.at if "septic" in self.account.shutoffs else None

    def apply(self) -> list[str]:
        end_shutoff(self.step, self.account, "septic", "We have the septic approval.", self.key_for("on"))
        return ["We have all that we need."]
