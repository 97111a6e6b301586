"""SCAFFOLD: until every caller is converted."""

from portal.language.phrases import Words, verbatim


def translate(text: Words, language: str, context: str = "") -> str:
    return verbatim(text).in_language(language)
