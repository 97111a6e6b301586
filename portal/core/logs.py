"""The log's form. Our own lines name no secret, but the words of a library's error might."""

import logging
import re

_SECRETS = [
    r"(/(?:register|reset-password|join|staff-invitation|confirm-email|p|payments)/)[\w-]{11,}(?![\w.])",
    r"\b([sr]k_(?:live|test)_|whsec_)\w+",
    r"(://[^/\s:@]*:)[^/\s]+(?=@)",
    r"(DETAIL: +)(?s:.*?)(?=\n\[SQL|\n\n|\Z)",  # PostgreSQL quotes the row that it refused.
]


class _WithoutSecrets(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        for pattern in _SECRETS:
            text = re.sub(pattern, r"\1[hidden]", text)
        return text


def start_logging() -> None:
    """To standard error, unless the program that we run in has already chosen where logs go."""
    handler = logging.StreamHandler()
    handler.setFormatter(_WithoutSecrets("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("portal.security").setLevel(logging.INFO)
