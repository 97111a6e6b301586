"""A made-up language in Greek capitals, added as any language is: by one catalog.

Whatever is still in Latin letters on its pages is either data or a sentence that escaped translation.
"""

import re
import shutil
import string
from functools import cache
from io import BytesIO

import pytest
from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po

from portal.language import catalog
from portal.language.extraction import extract_messages, forms

CODE = "el"
_LETTERS = str.maketrans(string.ascii_letters, ("ΔΦΓΛΩΠΨΣΘΞ" * 6)[:52])  # These survive in a text message.
_KEPT = re.compile(r"(%\(\w+\)s|<[^>]*>|&\w+;)")
_DATA = re.compile(
    r"\S+@\S+|https?://\S+|/\S+|\b[A-Z0-9-]*\d[A-Z0-9-]*\b|\b[A-Z]{4}-[A-Z]{4}-[A-Z]{4}\b|\b[ap]m\b"
)
_SAMPLE_WORDS = "English Español Sample Owner Tenant Signer Road"


@pytest.fixture
def pseudo_language(tmp_path, monkeypatch):
    """Offers the language for the length of a test, and gives its code."""
    shutil.copytree(catalog.CATALOGS, folder := tmp_path / "catalogs")
    (folder / f"{CODE}.po").write_bytes(_catalog_file())
    monkeypatch.setattr(catalog, "CATALOGS", folder)
    catalog.languages.cache_clear()
    yield CODE
    catalog.languages.cache_clear()


def english_in(text, data=""):
    """The runs of Latin words in a text, apart from addresses, codes and the words in `data`."""
    known = set(re.findall(r"[^\W\d]+", f"{_SAMPLE_WORDS} {data}"))
    runs = re.findall(r"\b[A-Za-z][A-Za-z ,']*[A-Za-z]\b", _DATA.sub("·", text))
    return {run for run in runs if not set(re.findall("[A-Za-z]+", run)) <= known}


def english_on(visitor, data=""):
    """The same for the page that a visitor is on, with what a screen reader would add."""
    page = visitor.page
    texts = [
        each for each in page.find_all(string=True) if each.parent.name not in ("[document]", "textarea")
    ]
    for name in ("title", "aria-label", "placeholder", "alt"):
        texts += [tag[name] for tag in page.find_all(attrs={name: True})]
    return english_in("\n".join(texts), data)


@cache
def _catalog_file():
    made = Catalog(CODE, fuzzy=False)
    for entry in extract_messages():
        if entry.id:
            is_a_setting = entry.context in ("date pattern", "setting")
            strings = [form if is_a_setting else _disguised(form) for form in forms(entry.id)]
            made.add(entry.id, strings if entry.pluralizable else strings[0], context=entry.context)
    write_po(file := BytesIO(), made)
    return file.getvalue()


def _disguised(message):
    return "".join(
        part if _KEPT.fullmatch(part) else part.translate(_LETTERS) for part in _KEPT.split(message)
    )
