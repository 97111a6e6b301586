"""Finds every kind of page and form, by following links and by sending each form with likely answers."""

import io
import re
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from urllib.parse import parse_qs, urlsplit

from bs4 import BeautifulSoup
from flask import got_request_exception

from tests.support.files import photo_bytes
from tests.support.snapshots import Snapshots

# These differ with the record that they show, so each address is opened.
_EVERY_ONE = re.compile(r"/(office/)?(accounts|requests|orders)/\d+")
_CHANGES_WHO = re.compile(r"/(log|register/|reset-password/|join/|staff-invitation/|confirm-email/)")
_READS = b"account,date,read\n1010,%s,999999\n"
_BY_NAME = {
    "password": "four other plain words",
    "phone": "(405) 555-0166",
    "zip": "73000",
    "account": "1010",
    "dials": "7",
    "color": "#0f5b6b",
    "at_date": "11-18",
    "at_read": "19-28",
    "at_amount": "19-28",
}


@dataclass
class Page:
    role: str
    path: str
    response: object
    templates: frozenset
    soup: BeautifulSoup


@dataclass
class FoundForm:
    """One button of one form, with likely answers. A file is a pair of its name and its content."""

    role: str
    kind: tuple
    action: str
    fields: dict
    choices: set
    send: object
    go_back: object


class Tour:
    """The database is put back after each form, so the tour changes nothing."""

    def __init__(self, utility, password, *, on_page=None, on_form=None, only="", follows_links=True):
        self.app, self.only = utility.app, re.compile(only)
        self.on_page, self.on_form = on_page or (lambda _: None), on_form or (lambda _: None)
        self.follows_links = follows_links
        self.on_fault = lambda *_: None
        self.answers = _BY_NAME | {"current": password}
        self.templates, self.endpoints, self.faults, self.refused = set(), set(), {}, {}
        self.doing, self._drawn, self._seen = "", set(), set()
        self.route_of = cache(self._route_of)
        with utility.district.read() as step:
            self.today = step.today

    def take(self, role, visitor, starts=("/",)):
        self.role, self.client = role, visitor.client
        with Snapshots(self.app.extensions["portal"]) as self.snapshots, self._watching():
            self._explore([page for path in starts if (page := self._open(path))])

    def request(self, path, fields=None):
        """Follows redirects within the site, and gives the last address and response."""
        if fields is None:
            response = self.client.get(path)
        elif isinstance(fields, bytes):
            response = self.client.post(path, data=fields, content_type="application/x-www-form-urlencoded")
        else:
            data = {k: (io.BytesIO(v[1]), v[0]) if isinstance(v, tuple) else v for k, v in fields.items()}
            response = self.client.post(path, data=data)
        for _ in range(10):
            method = response.request.method
            self.endpoints.add((method, self.route_of(path.partition("?")[0], method)[0]))
            if not response.location or urlsplit(response.location).netloc:
                break
            response = self.client.get(path := response.location)
        return path, response

    def _route_of(self, path, likely_method="GET"):
        """The endpoint, with whichever of its arguments choose a kind of page."""
        for method in (likely_method, "POST"):
            if (urls := self.app.url_map.bind("")).test(urlsplit(path).path, method):
                endpoint, arguments = urls.match(urlsplit(path).path, method)
                return endpoint, arguments.get("key") or arguments.get("cause")
        return None, None

    def likely(self, form, button):
        fields = {}
        for box in form.select("input[name], textarea[name], select[name]"):
            name, sort = box["name"], box.get("type")
            if sort in ("radio", "checkbox"):
                if name not in fields or box.has_attr("checked"):
                    fields[name] = box.get("value", "on")
            elif box.name == "select":
                fields[name] = (box.select_one("[selected]") or box.option or {"value": ""})["value"]
            elif sort == "file":
                is_picture = "image" in box.get("accept", "")
                fields[name] = ("a.jpg", photo_bytes()) if is_picture else self._file(form)
            else:
                fields[name] = box.get("value", box.get_text()) or self._answer(form, box)
        if form.select("textarea.source"):  # The policy must differ.
            fields["text"] = re.sub(r"(price = \"?)", r"\g<1>1", fields["text"])
        return fields | ({button["name"]: button["value"]} if button.has_attr("name") else {})

    def _file(self, form):
        return (
            ("", b"") if not form.select("[name=kind]") else ("reads.csv", _READS % str(self.today).encode())
        )

    def _answer(self, form, box):
        name, sort, label = box["name"], box.get("type"), form.find("label", {"for": box.get("id")})
        if name in ("when", "note"):  # Optional, until another answer calls for them.
            return "Sample words"
        if name == "account" and form.select("[name=service_address]"):
            return "7777"
        if sort == "hidden" or (label and "(optional)" in label.get_text()):
            return ""
        if "cell" in box.get("class", ()):
            return {"account_0": "1010", "amount_0": "20", "account_1": "1011", "amount_1": "20"}.get(
                name, ""
            )
        if name in self.answers:
            return self.answers[name]
        if sort == "date":
            is_past = re.search("repaired|noticed|read|received|since|^day$", name)
            return str(self.today + timedelta(days=-1 if is_past else 7))
        by_sort = {"email": "someone@example.com", "tel": _BY_NAME["phone"]}
        return by_sort.get(sort, "20" if box.get("inputmode") else "Sample words")

    def _is_new(self, *kind):
        is_new = (self.role, kind) not in self._seen
        self._seen.add((self.role, kind))
        return is_new

    def _open(self, path):
        query = frozenset(parse_qs(urlsplit(path).query, keep_blank_values=True))
        one = path if _EVERY_ONE.fullmatch(path) else None
        return self._show(path) if self._is_new(self.route_of(path), query, one) else None

    def _show(self, path, fields=None):
        self._drawn, self.doing = set(), f"{path} as {self.role}"
        path, response = self.request(path, fields)
        if not (response.mimetype == "text/html" and response.text.lstrip().startswith("<!DOCTYPE")):
            return None
        page = Page(self.role, path, response, frozenset(self._drawn), parse(response))
        if self.only.search(path):
            self.on_page(page)
        return page

    def _explore(self, pages):
        for page in pages if self.follows_links else ():  # It grows.
            links = [
                link["href"].partition("#")[0] for link in page.soup.select("a[href^='/']:not(article a)")
            ]
            links += [page.path.partition("?")[0] + link["href"] for link in page.soup.select("a[href^='?']")]
            for form in page.soup.select("form:not([method=post])"):
                query = "&".join(f"{box['name']}={box.get('value', '')}" for box in form.select("[name]"))
                links.append(f"{form.get('action', page.path.partition('?')[0])}?{query}")
            pages += filter(None, map(self._open, links))
        for page in pages:
            within = "body" if self.follows_links else "main"
            for button in page.soup.select(f"{within} form[method=post] button:not([type=button])"):
                self._try(page, button.find_parent("form"), button)

    def _try(self, page, form, button):
        action = button.get("formaction") or form.get("action", page.path)
        names = frozenset(re.sub(r"\d+", "", box["name"]) for box in form.select("[name]"))
        pressed = re.sub(r"[\d:]+", "", button.get("value", ""))
        drawn = frozenset(name for name in page.templates if name.startswith("kinds/"))
        about = page.soup.h1.get_text() if action.endswith("/sign") else drawn
        kind = (self.route_of(action), names, pressed, about)
        is_for_others = action.startswith("/sandbox/clock") and self.role != "visitor"
        if is_for_others or not (self.only.search(action) and self._is_new(*kind)):
            return
        fields, cookie = self.likely(form, button), self.client.get_cookie("session").value
        choices = {box["name"] for box in form.select("select, [type=radio], [type=checkbox]")}
        with self.snapshots.taken() as restore:

            def go_back():
                restore()
                self.client.set_cookie("session", cookie)

            self.on_form(FoundForm(self.role, kind, action, fields, choices, self.request, go_back))
            if form.select("input:not([type=hidden]), textarea"):
                hidden = {box["name"] for box in form.select("[type=hidden], button[name]")}
                self._show(action, {name: value for name, value in fields.items() if name in hidden})
                go_back()
            result = self._show(action, fields)
            problem = result and result.soup.select_one(".note.bad[role=alert]")
            self.refused[kind] = self.refused.get(kind, True) and problem and (action, problem.get_text(" "))
            if result and self.follows_links and not _CHANGES_WHO.match(action):
                self._explore([result])
            go_back()

    @contextmanager
    def _watching(self):
        env, was_testing = self.app.jinja_env, self.app.testing

        def load(name, *others, load=env._load_template):
            self._drawn.add(name)
            self.templates.add(name)
            return load(name, *others)

        def note(_app, exception):
            self.faults.setdefault(_where(exception), []).append(self.doing)
            self.on_fault(_where(exception), self.doing)

        env._load_template, self.app.testing = load, False
        try:
            with got_request_exception.connected_to(note, self.app):
                yield
        finally:
            del env._load_template
            self.app.testing = was_testing


def parse(response):
    return BeautifulSoup(response.text, "html.parser")


def _where(error):
    """The kind of error, and the last line of ours that it passed through."""
    place, frame = "", error.__traceback__
    while frame:
        if found := re.search(r".*/((?:portal|templates)/.*)", frame.tb_frame.f_code.co_filename):
            place = f"{found[1]}:{frame.tb_lineno}"
        frame = frame.tb_next
    return f"{type(error).__name__} at {place}"
