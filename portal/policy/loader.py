"""Turns a policy file into a `Policy`, or into a message that names each wrong setting."""

import re
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from portal.core.errors import PortalError
from portal.core.files import read_text
from portal.language.phrases import series
from portal.policy.fields import Section
from portal.policy.model import Policy

_SHIPPED = Path(__file__).parent / "shipped"
_COMPLAINTS = {
    "missing": "is missing",
    "union_tag_not_found": "needs a kind",
    "union_tag_invalid": "has the kind '{tag}', which is not one of {expected_tags}",
    "int_type": "must be a whole number, with no quotes",
    "decimal_parsing": "must be a number, such as 6.93",
    "decimal_type": "must be a number, such as 6.93",
    "string_type": "must be text in quotes",
    "bool_parsing": "must be true or false",
    "model_type": "must be a section",
    "too_short": "has too few entries",
    "string_too_short": "cannot be empty",
}


class PolicyError(PortalError):
    pass


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_policy(source: str | Path) -> Policy:
    """Load a shipped policy by its name, or a policy file by its path."""
    return parse_policy(policy_text(source), str(source))


def policy_text(source: str | Path, relative_to: Path = Path()) -> str:
    if isinstance(source, str) and source in shipped_names():
        return read_text(_SHIPPED / f"{source}.toml")
    if not (relative_to / source).is_file():
        raise PolicyError(
            f"There is no policy file '{source}'. The shipped policies are {series(shipped_names())}."
        )
    if Path(source).suffix.lower() == ".owrs":
        raise PolicyError(
            f'{source} is a tariff, not a policy. Name it as the file of a charge whose kind is "owrs".'
        )
    return _with_tariffs(read_text(relative_to / source), (relative_to / source).parent)


def _with_tariffs(text: str, folder: Path) -> str:
    """Puts each tariff file's text into the policy, which is stored whole to explain old bills."""
    if not re.search(r"kind\s*=\s*.owrs", text):
        return text
    import tomlkit

    try:
        document: Any = tomlkit.parse(text)
        rates = [each for group in document["classes"].values() for each in group["rates"]]
        charges = [
            charge
            for each in rates
            for charge in each["charges"]
            if charge["kind"] == "owrs" and "file" in charge
        ]
    except (ValueError, LookupError, TypeError, AttributeError):
        return text  # Parsing it will say what is wrong.
    for charge in charges:
        charge["tariff"] = tomlkit.string(read_text(folder / str(charge.pop("file"))), multiline=True)
    return tomlkit.dumps(document)


def parse_policy(text: str, name: str) -> Policy:
    try:
        settings = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        hint = " Use straight quotes, not curly ones." if "“" in text or "”" in text else ""
        raise PolicyError(f"The policy {name} is not valid TOML: {error}.{hint}") from None
    try:
        policy = Policy.model_validate(settings)
        problems = [
            f"assumptions: '{setting}' is not a setting in this file"
            for setting in policy.assumptions
            if not is_set(settings, setting.split("."))
        ]
    except ValidationError as error:
        problems = [f"{_setting_name(detail)} {_complaint(detail)}" for detail in error.errors()]
    if problems:
        raise PolicyError("\n  ".join([f"The policy {name} cannot be used:", *problems]))
    return policy


def is_set(settings: Any, path: list[str]) -> bool:
    if not path:
        return True
    if isinstance(settings, list):
        return any(is_set(entry, path) for entry in settings)
    return isinstance(settings, dict) and path[0] in settings and is_set(settings[path[0]], path[1:])


def _setting_name(detail: ErrorDetails) -> str:
    """`classes.residential.rates[1].charges[2].per`, counting from one as a reader would."""
    path, name = detail["loc"], ""
    for index, part in enumerate(path):
        is_kind_of_charge = index >= 2 and path[index - 2] == "charges"
        if isinstance(part, int):
            name += f"[{part + 1}]"
        elif not is_kind_of_charge and part != "[key]":
            name += f".{part}"
    return name.lstrip(".") or "the policy"


def _complaint(detail: ErrorDetails) -> str:
    if detail["type"] == "extra_forbidden":
        known = {name for section in _sections(Section) for name in section.model_fields}
        typed = str(detail["loc"][-1])
        if typed in known:
            return "does not belong in this section"
        close = get_close_matches(typed.lower(), sorted(known), n=1)
        return "is not a setting" + (f"; did you mean {close[0]}?" if close else "")
    if detail["type"] in _COMPLAINTS:
        return _COMPLAINTS[detail["type"]].format_map(detail.get("ctx", {}))
    return detail["msg"].removeprefix("Value error, ").replace("Input should", "must")


def _sections(base: type[Section]) -> Iterator[type[Section]]:
    for section in base.__subclasses__():
        yield section
        yield from _sections(section)
