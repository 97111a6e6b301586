"""The kinds that staff enter by themselves. They take effect as soon as they are confirmed."""

from portal.requests.handler import RequestHandler


class StaffAction(RequestHandler):
    asked_by = ("staff",)
    one_at_a_time = False
    needs_signature = False

    def promise(self) -> str:
        return "The member is told, and can read what you wrote."
