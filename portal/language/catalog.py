"""Loads the gettext catalogs. Each file in catalogs/ is a language on offer, and English needs none."""

from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO
from pathlib import Path

ENGLISH = "en"
CATALOGS = Path(__file__).parent / "catalogs"


@cache
def languages() -> dict[str, str]:
    """Return each language's name for itself, by its code, with English first."""
    from babel import Locale

    names = {ENGLISH: "English"}
    for file in sorted(CATALOGS.glob("*.po")):
        names[file.stem] = (Locale.parse(file.stem).display_name or file.stem).capitalize()
    return names


@cache
def translations(language: str) -> NullTranslations:
    """Compile a language's catalog in memory. A language with no catalog reads as English.

    Obsolete entries are included, because a stored bill may still use a sentence that was reworded since.
    """
    file = CATALOGS / f"{language}.po"
    if not file.exists():
        return NullTranslations()

    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    with file.open("rb") as source:
        catalog = read_po(source)
    for entry in catalog.obsolete.values():
        if catalog.get(entry.id, entry.context) is None:
            catalog[entry.id] = entry
    compiled = BytesIO()
    write_mo(compiled, catalog)
    compiled.seek(0)
    return GNUTranslations(compiled)
