"""Each catalog is current, complete and safe to format. `make catalogs` updates them."""

import re
from datetime import date

import pytest
from babel.messages.catalog import Catalog

from portal.language import catalog
from portal.language.dates import long_date
from portal.language.extraction import extract_messages, forms, identity, read_catalog, update_catalog
from portal.language.phrases import from_stored, phrase
from portal.language.rendering import LABEL_CONTEXT

_MUST_MATCH = re.compile(r"%\(\w+\)s|<[^>]*>")


def faults_in(translated, source):
    wanted = {identity(entry) for entry in source if entry.id}
    entries = [entry for entry in translated if entry.id]
    for message in sorted(wanted - set(map(identity, entries))):
        yield "missing", message
    for entry in entries:
        if identity(entry) not in wanted:
            yield "no longer in the source", identity(entry)
        elif entry.fuzzy or not all(forms(entry.string)):
            yield "untranslated", identity(entry)
        elif not all(has_the_same_placeholders(entry, form) for form in forms(entry.string)):
            yield "placeholders differ", identity(entry)


def has_the_same_placeholders(entry, form):
    """And the same HTML tags. A policy's label is not formatted, so it may have a lone percent sign."""
    if entry.context != LABEL_CONTEXT and "%" in re.sub(r"%\(\w+\)s|%%", "", form):
        return False
    return set(_MUST_MATCH.findall(form)) in [
        set(_MUST_MATCH.findall(english)) for english in forms(entry.id)
    ]


def catalog_with(*entries):
    made = Catalog("es")
    for english, spanish in entries:
        made.add(english, spanish)
    return made


@pytest.fixture
def catalogs(tmp_path, monkeypatch):
    monkeypatch.setattr(catalog, "CATALOGS", tmp_path)
    yield tmp_path
    catalog.languages.cache_clear()
    catalog.translations.cache_clear()


@pytest.mark.parametrize("file", sorted(catalog.CATALOGS.glob("*.po")), ids=lambda file: file.stem)
def test_the_catalog_has_every_message_translated_and_no_other(file):
    assert list(faults_in(read_catalog(file), extract_messages())) == []


@pytest.mark.parametrize(
    ("entries", "faults"),
    [
        ([("Pay <b>%(amount)s</b>", "Pague <b>%(amount)s</b>")], []),
        ([], ["missing"]),
        ([("Please pay %(amount)s", "Pague %(amount)s")], ["missing", "no longer in the source"]),
        ([("Pay <b>%(amount)s</b>", "")], ["untranslated"]),
        ([("Pay <b>%(amount)s</b>", "Pague <b>%(monto)s</b>")], ["placeholders differ"]),
        ([("Pay <b>%(amount)s</b>", "Pague <b></b>")], ["placeholders differ"]),
        ([("Pay <b>%(amount)s</b>", "Pague <b>%(amount)s")], ["placeholders differ"]),
        ([("Pay <b>%(amount)s</b>", "Pague 10% <b>%(amount)s</b>")], ["placeholders differ"]),
    ],
)
def test_the_check_notices(entries, faults):
    source = catalog_with(("Pay <b>%(amount)s</b>", ""))
    assert [fault for fault, _ in faults_in(catalog_with(*entries), source)] == faults


def test_a_language_is_added_by_one_catalog(catalogs):
    catalog.languages.cache_clear()
    update_catalog("fr", catalog_with(("Due %(date)s", "")))
    file = catalogs / "fr.po"
    file.write_text(file.read_text().replace('%(date)s"\nmsgstr ""', '%(date)s"\nmsgstr "Dû le %(date)s"'))
    assert catalog.languages() == {"en": "English", "fr": "Français"}
    assert (
        phrase("Due %(date)s", date=long_date(date(2026, 2, 24))).in_language("fr") == "Dû le févr. 24, 2026"
    )


def test_a_stored_sentence_keeps_its_translation_after_it_is_reworded(catalogs):
    stored = phrase("Bill for %(name)s", name="Sample").stored
    update_catalog("it", catalog_with(("Bill for %(name)s", "")))
    file = catalogs / "it.po"
    file.write_text(
        file.read_text().replace('%(name)s"\nmsgstr ""', '%(name)s"\nmsgstr "Fattura per %(name)s"')
    )
    for reworded in ("Your bill, %(name)s", "Here is your bill, %(name)s"):
        update_catalog("it", catalog_with((reworded, "")))
    assert [entry.id for entry in read_catalog(file) if entry.id] == ["Here is your bill, %(name)s"]
    assert from_stored(stored).in_language("it") == "Fattura per Sample"
