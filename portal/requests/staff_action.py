"""The kinds that staff enter by themselves. They take effect as soon as they are confirmed."""

from portal.language.phrases import Phrase, verbatim
from portal.requests.enums import Requester
from portal.requests.handler import RequestHandler


class StaffAction(RequestHandler):
    """Members read its effect and its answers. Only staff read its summary, hints and refusals."""

    asked_by = (Requester.STAFF,)
    one_at_a_time = False
    needs_signature = False

    def promise(self) -> Phrase:
        return verbatim("The member is told, and can read what you wrote.")
