"""What the commands share."""

from collections.abc import Iterable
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
    """The instance that the environment names. It closes when the command ends."""
    from portal.district.instance import District
    from portal.district.settings import load_settings

    district = District(load_settings())
    click.get_current_context().call_on_close(district.close)
    return district


def typed_time(text: str) -> datetime:
    try:
        return parse_moment(text)
    except InvalidValue:
        raise PortalError(f"'{text}' is not a time. Write it as 2026-02-15T16:31.") from None


def print_progress(text: str) -> None:
    """Progress and warnings stay out of standard output."""
    click.echo(text, err=True)


def list_held(held: Iterable[tuple[str, str]]) -> None:
    if lines := [f"  {number}: {cause}" for number, cause in held]:
        click.echo("\n".join([f"{count(len(lines), 'bill')} held for review in the office:", *lines]))
