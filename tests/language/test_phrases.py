from datetime import date, datetime

import pytest
from hypothesis import given, strategies

from portal.core.units import Unit
from portal.language.choice import reading_in
from portal.language.dates import date_and_time, long_date, month_and_year, ordinal, short_date
from portal.language.phrases import (
    BLANK,
    alternatives,
    from_stored,
    phrase,
    plural,
    policy_label,
    sentences,
    series,
    verbatim,
)

DAY = date(2026, 2, 24)


@pytest.mark.parametrize(
    ("words", "english", "spanish"),
    [
        (long_date(DAY), "Feb 24, 2026", "24 de febrero de 2026"),
        (short_date(date(2026, 9, 3)), "Sep 3", "3 de septiembre"),
        (month_and_year(DAY), "February 2026", "febrero de 2026"),
        (
            date_and_time(datetime(2026, 2, 24, 0, 5)),
            "Feb 24, 2026, 12:05 am",
            "24 de febrero de 2026, 12:05 am",
        ),
        (series(map(ordinal, (1, 2, 13, 23))), "1st, 2nd, 13th and 23rd", "1, 2, 13 y 23"),
        (alternatives([Unit.GALLONS.label, Unit.CCF.label]), "gallons or ccf", "galones o ccf"),
        (policy_label("Monthly minimum"), "Monthly minimum", "Mínimo mensual"),
        (policy_label("Monthly minimum, north"), "Monthly minimum, north", "Monthly minimum, north"),
        (sentences(BLANK, phrase("Sign in"), None, "Sign in"), "Sign in Sign in", "Iniciar sesión Sign in"),
    ],
)
def test_a_phrase_reads_in_either_language_before_and_after_it_is_stored(words, english, spanish):
    for form in (words, from_stored(words.stored)):
        assert (str(form), form.in_language("es")) == (english, spanish)


@pytest.mark.parametrize(
    ("days", "spanish"),
    [(1, "Es válida por 1 día."), (0, "Es válida por 0 días."), (1200, "Es válida por 1,200 días.")],
)
def test_a_count_picks_its_form(days, spanish):
    assert (
        plural("It holds for %(count)s day.", "It holds for %(count)s days.", days).in_language("es")
        == spanish
    )


@given(
    strategies.text()
    | strategies.sampled_from(["Sign in", "100%", "%(what)s", '\x1e{"id":"Sign in"}', "\x1e"])
)
def test_what_a_person_typed_is_never_altered(typed):
    assert from_stored(verbatim(typed).stored).in_language("es") == typed
    assert from_stored(phrase("Enter %(what)s.", what=typed).stored).in_language("es") == f"Escriba {typed}."


def test_text_stored_by_a_release_keeps_its_english():
    assert from_stored("Sign in").in_language("es") == "Sign in"


def test_a_page_gets_the_readers_language_as_text_and_a_log_gets_english():
    words = phrase("Enter %(what)s.", what="<b>")
    with reading_in("es"):
        assert words.__html__() == "Escriba &lt;b&gt;."
        assert f"{words}" == "Enter <b>."


def test_a_language_whose_catalog_has_gone_reads_as_english():
    assert phrase("Enter %(what)s.", what=long_date(DAY)).in_language("de") == "Enter Feb 24, 2026."
