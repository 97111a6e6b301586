"""Translates the HTML that our own templates render, in which every literal < and > is escaped.

Tags are copied as they are, but for three attributes, and all text is escaped again on its way out.
"""

import re
from html import escape, unescape

from portal.language.translator import Translation, translation_of

_KEPT = r'<(?P<kept>script|textarea|code|\w+(?=[^<>]* translate="no"))\b[^>]*>.*?</(?P=kept)>'
_INLINE = r'<(?:a|strong|em|span|s)\b(?![^<>]* translate="no")[^<>]*>[^<]*</(?:a|strong|em|span|s)>'
_PART = re.compile(rf"{_KEPT}|(?P<run>(?:[^<]++|{_INLINE})++)|<[^>]*>", re.DOTALL)
_ELEMENT = re.compile(r"(<[^>]*>)([^<]*)(</[^>]*>)")
_ATTRIBUTE = re.compile(r'( (?:title|aria-label|placeholder)=")([^"]*)')
_KEEPS_LINES = re.compile(r'class="[^"]*\btyped\b')


def translate_page(html: str, language: str) -> Translation:
    page = _Page(language)
    text = _PART.sub(page.part, html).replace('<html lang="en"', f'<html lang="{language}"', 1)
    return Translation(text, tuple(page.unknown))


class _Page:
    def __init__(self, language: str) -> None:
        self.unknown: list[str] = []
        self._language, self._keeps_lines, self._is_title = language, False, False

    def part(self, found: re.Match[str]) -> str:
        if found["kept"] or found[0].isspace():
            return found[0]
        if found["run"]:
            return self._title(found[0]) if self._is_title else self._run(found[0])
        self._keeps_lines, self._is_title = bool(_KEEPS_LINES.search(found[0])), found[0] == "<title>"
        return self._tag(found[0])

    def _tag(self, tag: str) -> str:
        return _ATTRIBUTE.sub(lambda found: found[1] + self._use(self._words(found[2])), tag)

    def _title(self, html: str) -> str:
        page, dash, district = html.partition(" – ")
        return self._use(self._words(page)) + dash + district

    def _run(self, html: str) -> str:
        """Text with links and emphasis in it: as sentences if it can be, and otherwise piece by piece."""
        parts = _ELEMENT.split(html)  # Text, and then an opening tag, text and a closing tag, and so on.
        pieces = [self._words(each) for each in parts[::2]]
        if parts[1:] and "".join(parts[::4]).strip():
            whole = self._words("".join(parts[::2]))
            is_no_worse = len("".join(whole.unknown)) <= sum(len("".join(each.unknown)) for each in pieces)
            if is_no_worse and (marked := self._with_tags(whole.text, parts, pieces)):
                self.unknown += whole.unknown
                return marked
        parts[::2] = map(self._use, pieces)
        parts[1::4] = map(self._tag, parts[1::4])
        return "".join(parts)

    def _with_tags(self, text: str, parts: list[str], pieces: list[Translation]) -> str:
        """Puts each element around its own words in the translation. Blank if they are not there."""
        html = ""
        for opening, inner, closing in zip(parts[1::4], pieces[1::2], parts[3::4], strict=True):
            words = re.escape(inner.text.strip())
            if not (found := re.search(rf"(?<!\w){words}(?!\w)", text, re.IGNORECASE)):
                return ""
            html += escape(text[: found.start()]) + self._tag(opening) + escape(found[0]) + closing
            text = text[found.end() :]
        return html + escape(text)

    def _words(self, html: str) -> Translation:
        text = unescape(html)
        return translation_of(text if self._keeps_lines else re.sub(r"[ \t\r\n]+", " ", text), self._language)

    def _use(self, translation: Translation) -> str:
        self.unknown += translation.unknown
        return escape(translation.text)
