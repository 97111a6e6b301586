"""Reads what a member texted. Every language's keywords work from any number, whatever its holder chose."""

import re

from portal.language.catalog import languages
from portal.language.phrases import Phrase, phrase_for
from portal.messaging.enums import TextCommand

# Translators: the words that end texts and calls when one is the whole text. The English ones work too.
_STOP = phrase_for("setting", "STOP STOPALL UNSUBSCRIBE CANCEL END QUIT REVOKE OPTOUT")
# Translators: the words that ask for a balance, anywhere in a text. The English ones work too.
_BALANCE = phrase_for("setting", "BAL BALANCE")
_START = {"START", "UNSTOP", "YES"}  # Twilio lifts its own block for these alone.

# Any reasonable wording counts, but "don't stop my water" must not end the warnings.
_MEANS_STOP = re.compile(
    r"(PLEASE )?(STOP|UNSUBSCRIBE|(REMOVE|UNSUBSCRIBE) ME|OPT (ME )?OUT|WRONG NUMBER)"
    r"( NOW| IT| PLEASE| STOP| THANKS)*"
    r"|(?!.*\b(DONT|NOT) STOP).*\b(STOP|QUIT|NO MORE|DONT|DO NOT)( \w+){0,3} (TEXT|MESSAG|CALL|CONTACT).*"
)
_MOST_CHARACTERS = 200


def command_in(text: str) -> TextCommand:
    words = _words_in(text[:_MOST_CHARACTERS])
    run_together = "".join(words)  # So that "opt out" and "S T O P" count.
    if run_together in _in_every_language(_STOP) or _MEANS_STOP.fullmatch(" ".join(words)):
        return TextCommand.STOP
    if run_together in _START:
        return TextCommand.START
    if _in_every_language(_BALANCE).intersection(words):
        return TextCommand.BALANCE
    return TextCommand.HELP


def _words_in(text: str) -> list[str]:
    """Split text into words, in capitals and with nothing but their letters."""
    words = ("".join(filter(str.isalpha, word)) for word in text.upper().split())
    return [word for word in words if word]


def _in_every_language(keywords: Phrase) -> set[str]:
    return {word for language in languages() for word in _words_in(keywords.in_language(language))}
