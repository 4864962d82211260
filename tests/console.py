"""Someone at the console with no browser: they read pages, fill in forms and press buttons."""

import re
from urllib.parse import urljoin

import lxml.html

from tests.processes import client


def _words(element):
    return " ".join(element.text_content().split())


class Console:
    def __init__(self, ledger, language="en"):
        self.http = client(ledger.url, None)
        self.http.headers["Accept-Language"] = language
        self.home = f"/console/ledgers/{ledger.id}"
        self.http.post("/console/sign-in", data={"key": ledger.key})

    def _show(self, answer):
        assert answer.status_code < 500, answer.url
        self.answer, self.status = answer, answer.status_code
        if "html" in answer.headers.get("content-type", ""):
            self.page = lxml.html.fromstring(answer.text)
            self.main = next(iter(self.page.xpath("//main")), self.page)
        return self

    def open(self, path="", **query):
        return self.go(self.home + path, **query)

    def go(self, url, **query):
        return self._show(self.http.get(url, params=query or None, follow_redirects=True))

    @property
    def text(self):
        return _words(self.main)

    @property
    def buttons(self):
        return [_words(each) for each in self.main.xpath(".//button[not(@type='button')]")]

    def rows(self, table):
        found = self.main.xpath(f'.//*[@aria-label="Table: {table}"]//tbody/tr')
        return [[_words(cell) for cell in row] for row in found]

    def follow(self, text):
        link = next(a for a in self.main.xpath(".//a") if text in _words(a))
        return self.go(urljoin(str(self.answer.url), link.get("href")))

    def tick(self, *texts):
        """The rows or boxes that say these, and no others."""
        for box in self.main.xpath(".//input[@type='checkbox']"):
            around = next(each for each in box.iterancestors("tr", "label"))
            box.checked = any(text in _words(around) for text in texts)
        return self

    def press(self, label, file=None, /, **fields):
        found = [each for each in self.main.xpath(".//button") if _words(each).startswith(label)]
        assert found, f"{label!r} is not among {self.buttons}: {self.text[:300]}"
        return self.submit(found[0], file, **fields)

    def submit(self, button, file=None, /, **fields):
        form = next(button.iterancestors("form"))
        names = {each.get("name") for each in form.iter()}
        assert fields.keys() <= names, f"the form has no {fields.keys() - names}"
        data = dict(form.form_values()) | fields
        data |= {button.get("name"): button.get("value")} if button.get("name") else {}
        url = urljoin(str(self.answer.url), button.get("formaction") or form.get("action"))
        if form.method == "GET":
            return self.go(url, **data)
        files = {"file": file} if file else None
        self.sent = lambda: self.http.post(url, data=data, files=files, follow_redirects=True)
        return self._show(self.sent())

    def reload(self):
        return self._show(self.sent())

    def crawl(self, *paths, each=2):
        """Every page that links lead to, some of each kind."""
        waiting, seen, kinds = [self.home + path for path in ("", *paths)], set(), {}
        while waiting:
            url = waiting.pop(0)
            kind = re.sub(r"=[^&]*|\b[0-9a-f]{8,}\b|\b\d+\b", "", url)
            if url in seen or kinds.get(kind, 0) >= each:
                continue
            seen.add(url)
            kinds[kind] = kinds.get(kind, 0) + 1
            if "html" not in self.go(url).answer.headers.get("content-type", ""):
                continue
            base = str(self.answer.url)
            links = (urljoin(base, href.partition("#")[0]) for href in self.page.xpath("//a/@href"))
            waiting += [link for link in links if "/console/" in link]
            yield self
