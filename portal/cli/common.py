"""What the commands share."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import click

from portal.core.errors import InvalidValue, PortalError
from portal.core.parsing import parse_moment
from portal.core.wording import count

if TYPE_CHECKING:
    from portal.district.instance import District

AUTHOR = "command line"


def open_district() -> "District":
    """Open the instance that the environment names. It closes when the command ends."""
    from portal.district.instance import District
    from portal.district.settings import load_settings

    district = District(load_settings())
    click.get_current_context().call_on_close(district.close)
    return district


def parse_typed_time(text: str) -> datetime:
    try:
        return parse_moment(text)
    except InvalidValue:
        raise PortalError(f"'{text}' is not a time. Write it as 2026-02-15T16:31.") from None


def print_progress(text: str) -> None:
    """Print progress or a warning, keeping it out of standard output."""
    click.echo(text, err=True)


def print_held_bills(held: Sequence[tuple[str, str]]) -> None:
    """List the bills that wait for staff, each given as its account's number and the cause."""
    if held:
        click.echo(f"{count(len(held), 'bill')} held for review in the office:")
    for account_number, cause in held:
        click.echo(f"  {account_number}: {cause}")
