"""Ordinary bad values, sent to one field or query argument at a time while the others hold likely answers."""

import re
from collections import Counter
from itertools import cycle, islice
from urllib.parse import urlencode, urlsplit

from portal.core.files import bundled
from tests.support.files import PDF, photo_bytes
from tests.support.tour import parse

MISSING = None
VALUES = {
    "missing": MISSING,
    "blank": "",
    "zero": "0",
    "negative": "-1",
    "large": "99999999",
    "larger": "99999999999",
    "huge": "9" * 30,
    "tiny": "0.000001",
    "not a number": "NaN",
    "year 1": "0001-01-01",
    "year 1970": "1970-01-01",
    "year 2199": "2199-12-31",
    "year 9999": "9999-12-31",
    "non-ASCII digits": "²٣５",
    "lone surrogate": "a\ud800",
    "very long": "long " * 2000,
    "markup": "<b>\"'{{7*7}}%s\\\r\n😀",
}
FILES = {
    "missing": MISSING,
    "empty": ("a.csv", b""),
    "not text": ("a.csv", bytes(range(256))),
    "half a photo": ("a.jpg", photo_bytes()[:300]),
    "half a workbook": ("a.xlsx", b"PK\x03\x04sample"),
    "half an XML file": ("a.xml", b"<?xml version='1.0'?><feed"),
    "a PDF": ("a.pdf", PDF),
    "odd name": ("../<b>²" + "long" * 200, b"account,date,read\n,,"),
}
_FOR_A_CHOICE = ("missing", "huge", "lone surrogate")  # No option is any of the values, so a few will do.
_NEXT_STEP = re.compile(r"/(sign|check|proposals/\d+)$")


class OddInput:
    """The first role to reach a field sends it every value. Each later role sends it the next `again`."""

    def __init__(self, values=VALUES, again=2):
        self.values, self.again, self.counts = values, again, Counter()
        self._tried, self._turns, self._pages = set(), cycle(values.items()), set()

    def on_form(self, form):
        # A table of boxes is tried by its first row.
        names = {re.sub(r"\d+", "", name): name for name in reversed(form.fields) if name != "csrf_token"}
        self.counts["forms"] += self._is_first(form.kind)
        for pattern, name in names.items():
            is_first = self._is_first(form.kind[0], form.kind[2:], pattern)
            self.counts["fields"] += is_first
            values = FILES.items() if isinstance(form.fields[name], tuple) else self._for(is_first)
            if is_first and name in form.choices:
                values = [(label, VALUES[label]) for label in _FOR_A_CHOICE]
            for label, value in values:
                self._send(f"{form.action} as {form.role}: {name} {label}", form, form.fields | {name: value})

    def on_page(self, page):
        route, path = self.tour.route_of(page.path), urlsplit(page.path).path
        if route[0] and page.response.request.method == "GET" and (page.role, route) not in self._pages:
            self._pages.add((page.role, route))
            self.try_queries(page.role, path, page.templates)

    def try_queries(self, role, path, templates=()):
        route = self.tour.route_of(path)
        is_first, names = self._is_first(route), self._arguments(route[0], templates)
        self.counts["query arguments"] += len(names) * is_first
        for chosen in [[name] for name in names] or [["unknown"]]:
            for label, value in self._for(is_first and bool(names)):
                self.tour.doing = f"{path} as {role}: ?{'&'.join(chosen)} {label}"
                query = urlencode(dict.fromkeys(chosen, value or ""), errors="surrogatepass")
                self._count(self.tour.request(f"{path}?{query}")[1])

    def _arguments(self, endpoint, templates):
        """Those named in the view's module and the page's templates, or by a shared form."""
        module = self.tour.app.view_functions[endpoint].__module__.replace(".", "/")
        root = bundled("templates").parent
        files = [file for file in (root / f"{module}.py", root / module / "__init__.py") if file.exists()]
        source = "".join(file.read_text() for file in [*files, *(root / "templates" / t for t in templates)])
        found = re.findall(
            r'request\.(?:args|values)\.get\("(\w+)"|"(\w+)" (?:not )?in request\.args', source
        )
        shared = {
            "DaysForm": ["first_day", "last_day"],
            "AmountForm": ["amount", "way"],
            "asked_for(": ["next"],
        }
        names = {name for words, names in shared.items() if words in source for name in names}
        return sorted(names | {first or second for first, second in found})

    def _for(self, is_first):
        return self.values.items() if is_first else list(islice(self._turns, self.again))

    def _is_first(self, *kind):
        is_first = kind not in self._tried
        self._tried.add(kind)
        return is_first

    def _send(self, doing, form, fields):
        self.tour.doing = doing
        fields = {name: value for name, value in fields.items() if value is not MISSING}
        if not any(isinstance(value, tuple) for value in fields.values()) or "surrogate" in doing:
            texts = {name: value for name, value in fields.items() if isinstance(value, str)}
            fields = urlencode(texts, errors="surrogatepass").encode()
        path, response = form.send(form.action, fields)
        self._count(response)
        if path != form.action and _NEXT_STEP.search(path):  # The value was taken, so see it through.
            for button in parse(response).select("main form[method=post] button")[:1]:
                self._count(form.send(path, self.tour.likely(button.find_parent("form"), button))[1])
        form.go_back()

    def _count(self, response):
        self.counts["requests"] += 1
        self.counts["answered 500"] += response.status_code == 500
