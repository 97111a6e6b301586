"""The ways in which a message does not go."""

from portal.messaging.enums import BlockReason


class NotSent(Exception):
    """This message did not go. `is_final` says that trying again would not help."""

    def __init__(
        self, cause: str, *, is_final: bool = False, blocks_number: BlockReason | None = None
    ) -> None:
        super().__init__(cause)
        self.is_final = is_final
        self.blocks_number = blocks_number


class SenderDown(NotSent):
    """No message can go on this channel at the moment."""


class MaybeSent(NotSent):
    """The provider may have it. Twilio cannot tell a repeat from a new request, so there is no retry."""
