import re
import time
from collections import Counter

import pytest

from portal.language.catalog import PLACEHOLDER, entries_of
from portal.language.pages import translate_page
from portal.language.translator import KINDS, translate, translation_of


def test_each_entry_keeps_its_placeholders_and_its_figures():
    for entry in entries_of("es"):
        names = PLACEHOLDER.findall(entry.msgid)
        assert sorted(set(names)) == sorted(PLACEHOLDER.findall(entry.msgstr)), entry.msgid
        assert len(names) == len(set(names)) == entry.msgid.count("{"), entry.msgid
        assert {name.rstrip("0123456789") for name in names} <= KINDS, entry.msgid
        assert "}{" not in entry.msgid
        assert re.findall(r"\d+", entry.msgid) == re.findall(r"\d+", entry.msgstr), entry.msgid


def test_no_sentence_has_two_entries():
    times = Counter(entry.msgid.removesuffix(".") for entry in entries_of("es"))
    assert [words for words, count in times.items() if count > 1] == []


@pytest.mark.parametrize(
    ("english", "spanish"),
    [
        (
            "Pay $1,064.97 by Feb 24, 4:30 pm to avoid shut-off and $50 in fees.",
            "Pague $1,064.97 a más tardar el 24 de febrero, 4:30 pm "
            "para evitar el corte del servicio y $50 en cargos.",
        ),
        ("Due Feb 15, 2026, by 4:30 pm.", "Vence el 15 de febrero de 2026, hasta las 4:30 pm."),
        (
            "New charges are due Feb 15, 2026, by 4:30 pm.",
            "Vencimiento de los cargos nuevos: 15 de febrero de 2026, hasta las 4:30 pm.",
        ),
        ("Account 7, 1200 N. Water St.", "Cuenta 7, 1200 N. Water St."),
        (
            "Thank you. The mill road is shut.\nBalance: $5.00.",
            "Gracias. The mill road is shut.\nSaldo: $5.00.",
        ),
        ("Pond levy, first 2,000 gallons", "Pond levy, primeros 2,000 galones"),
        ("Outage, Nov 27.", "Interrupción del servicio, 27 de noviembre."),
        ("This is Tuesday's outage.", "This is Tuesday's outage."),
    ],
)
def test_known_words_are_translated_and_the_rest_are_kept(english, spanish):
    assert translate(english, "es") == spanish


@pytest.mark.parametrize(
    "text", ["1, 2 and 3 or " * 35 + "x", "a: " * 160, "A. " * 20_000, "$1 (" * 120 + "x)"]
)
def test_typed_text_cannot_make_the_search_run_long(text):
    started = time.process_time()
    assert translation_of(text, "es").unknown
    assert time.process_time() - started < 2


def test_tags_stay_around_their_own_words():
    html = '<p>If you have one, <a href="/login?a=1&amp;b=2" title="Sign in">sign in</a>.</p>'
    assert translate_page(html, "es").text == (
        "<p>Si ya tiene uno, puede "
        '<a href="/login?a=1&amp;b=2" title="Iniciar sesión">iniciar sesión</a>.</p>'
    )


def test_what_was_typed_into_a_form_is_never_touched():
    html = '<input value="Yes"><textarea>Yes</textarea><code>Yes</code><p><span translate="no">Yes</span></p>'
    assert translate_page(f"{html}<p>Yes</p>", "es").text == f"{html}<p>Sí</p>"
