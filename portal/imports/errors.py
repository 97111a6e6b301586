"""Why a file was refused."""

from portal.core.errors import InvalidValue, PortalError
from portal.core.wording import count

_LINES_SHOWN = 20


class BadRows(PortalError):
    """Some rows are wrong, so nothing was imported.

    `errors` has the first error in each, by row number, and `lines` puts them into words.
    """

    def __init__(self, file_name: str, errors: dict[int, InvalidValue], lines: list[str]) -> None:
        shown = lines[:_LINES_SHOWN]
        not_shown = len(errors) - len(shown)
        if not_shown:
            shown.append(f"and {count(not_shown, 'more row')}.")
        super().__init__("\n  ".join([f"Nothing was imported from {file_name}:", *shown]))
        self.errors = errors
        self.lines = lines


class StrayQuote(PortalError):
    def __init__(self, file_name: str, row_number: int) -> None:
        super().__init__(
            f"{file_name}, row {row_number}: a quotation mark is not closed, or has text after it."
        )
