"""A browser without JavaScript, which also checks every page that it is shown."""

import io
import re
from urllib.parse import urlsplit

import pyotp
from bs4 import BeautifulSoup
from werkzeug.datastructures import MultiDict


class Visitor:
    def __init__(self, app):
        self.client = app.test_client()

    def open(self, path):
        return self._arrive(path, self.client.get(path))

    def post(self, path, fields):
        return self._arrive(path, self.client.post(path, data=fields))

    def follow(self, words):
        links = [link for link in self.page.select("a") if words in " ".join(link.get_text().split())]
        assert links, f"No link says {words!r} in: {self.text}"
        return self.open(links[0]["href"])

    def submit(self, button="", **typed):
        return self.post(*self.fill(button, **typed))

    def fill(self, button="", **typed):
        """The address and fields that pressing this button would send."""
        buttons = [each for each in self.page.select("form[method=post] button") if button in each.get_text()]
        buttons.sort(key=lambda each: not each.find_parent("main"))
        buttons = [each for each in buttons if button or each.find_parent("main")]
        assert buttons, f"No button says {button!r} in: {self.text}"
        form, fields = buttons[0].find_parent("form"), MultiDict()
        for box in form.select("input[name], textarea[name]"):
            if box.get("type") not in ("radio", "checkbox") or box.has_attr("checked"):
                fields.add(box["name"], box.get("value", box.get_text()))
        for menu in form.select("select"):
            fields.add(menu["name"], (menu.select_one("[selected]") or menu.option)["value"])
        if buttons[0].has_attr("name"):
            fields[buttons[0]["name"]] = buttons[0]["value"]
        for name, value in typed.items():
            assert form.select(f"[name={name}]"), f"The form has no field {name}"
            fields.setlist(name, value if isinstance(value, list) else [value])
        return form.get("action", self.path), fields

    def ask(self, path, **answers):
        """Fills in a request's form, and signs it if it gets that far."""
        self.open(path if path.startswith("/") else f"/accounts/1/requests/new/{path}").submit(
            "Continue", **answers
        )
        return self.sign() if self.path.endswith("/sign") else self

    def upload(self, kind, content, name="sample.csv", **typed):
        """As far as the page that asks which column is which."""
        data = content.encode() if isinstance(content, str) else content
        return self.open("/office/imports").submit(kind=kind, file=(io.BytesIO(data), name), **typed)

    def download(self, words):
        here, content = self.path, self.follow(words).response.data
        self.path = here
        return content

    def sign(self, button="", **answers):
        return self.submit(
            button,
            **answers,
            **({"signature": "Sample Signer"} if self.page.select("[name=signature]") else {}),
        )

    def authenticator(self):
        return pyotp.TOTP(self.page.select_one("#key").get_text().replace(" ", ""))

    def crawl(self):
        """Follows links until it has seen one of each kind, and gives those that are pages. All must open."""
        waiting, seen, files = ["/"], {}, set()
        while waiting:
            path = waiting.pop(0)
            if seen.setdefault(re.sub(r"[0-9a-f]{32}|\d+|(?<=from=).*", "", path), token := [path]) is token:
                assert self.open(path).status == 200, path
                if self.response.mimetype != "text/html":
                    files.add(path)
                waiting += [
                    link["href"]
                    for link in self.page.find_all("a", href=re.compile("^/"))
                    if not link.find_parent("article")
                ]
        return [path for [path] in seen.values() if path not in files]

    @property
    def text(self):
        return " ".join(self.page.get_text(" ").split()).replace(" .", ".").replace(" ,", ",")

    def _arrive(self, path, response):
        self.left_for = None
        while response.location:
            if urlsplit(response.location).netloc:
                self.left_for = response.location
                return self
            path = response.location
            response = self.client.get(path)
        self.path, self.response, self.status = path, response, response.status_code
        if response.mimetype == "text/html" and response.text.lstrip().startswith("<!DOCTYPE"):
            self.page = BeautifulSoup(response.text, "lxml")
            _check(self.page, path)
        return self


def _check(page, path):
    tags = page.find_all(True)
    assert sum(each.name == "h1" for each in tags) == 1, path
    ids = [each["id"] for each in tags if "id" in each.attrs]
    assert len(ids) == len(set(ids)), path
    labeled = {each.get("for") for each in tags if each.name == "label"}
    for each in tags:
        if each.name in ("input", "textarea", "select") and each.get("type") != "hidden":
            assert each.get("aria-label") or each.find_parent("label") or each["id"] in labeled, (path, each)
        if each.name == "form" and each.get("method") == "post":
            assert each.find(attrs={"name": "csrf_token"}), path
        is_inline = each.name == "style" or (each.name == "script" and "src" not in each.attrs)
        assert not (is_inline or each.attrs.keys() & {"style", "onclick"}), path
