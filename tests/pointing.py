"""A steward in the editor of a source, who uses only the forms that its pages show."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

import httpx


@dataclass
class Field:
    name: str
    kind: str
    value: str
    label: str = ""
    options: dict = field(default_factory=dict)  # A list's values, by their words.


@dataclass
class Form:
    action: str
    title: str
    fields: list = field(default_factory=list)


class Forms(HTMLParser):
    """A page's forms that change something, and its text by the id of each section."""

    def __init__(self, html):
        super().__init__()
        self.forms, self.texts, self.cells = [], {}, {}
        self._form, self._label, self._option, self._section = None, None, None, ""
        self.feed(html)
        self.texts = {name: " ".join(text.split()) for name, text in self.texts.items()}

    def handle_starttag(self, tag, attributes):
        a = dict(attributes)
        self.texts[self._section] = self.texts.get(self._section, "") + " "
        if tag == "section" and "class" in a and "card" in a["class"]:
            self._section = a.get("id", "")
        elif tag == "form" and a.get("method") == "post":
            self._form = Form(a.get("action", ""), a.get("aria-label", ""))
            self.forms.append(self._form)
        elif tag == "label":
            self._label = ["", None]
        elif tag == "button" and a.get("name") == "at":
            self.cells[a["value"]] = a["aria-label"]
        elif tag == "button" and self._form:
            self._form.title = self._form.title or a.get("aria-label", "")
        elif tag == "option" and self._label and self._label[1]:
            self._option = a["value"]
            if "selected" in a:
                self._label[1].value = a["value"]
        elif tag in ("input", "select") and self._form and "name" in a:
            kind = "ticked" if "checked" in a else a.get("type", tag)
            self._form.fields.append(
                Field(a["name"], kind, a.get("value", ""), a.get("aria-label"))
            )
            if self._label:
                self._label[1] = self._form.fields[-1]

    def handle_endtag(self, tag):
        if tag == "label" and self._label[1]:
            self._label[1].label = " ".join(self._label[0].split())
        self._form = None if tag == "form" else self._form
        self._label = None if tag == "label" else self._label
        self._option = None if tag == "option" else self._option

    def handle_data(self, data):
        if self._option is not None:
            self._label[1].options[data] = self._option
            return
        if self._label:
            self._label[0] += data
        if self.lasttag != "option":
            self.texts[self._section] = self.texts.get(self._section, "") + data


def filled(form, answers):
    """Return what a form sends, given answers by label. A box is ticked by True."""
    sent, unused = {}, dict(answers)
    for each in form.fields:
        answer = unused.pop(each.label, None)
        if each.kind in ("checkbox", "ticked"):
            if not (each.kind == "ticked" if answer is None else answer):
                continue
            answer = None
        value = each.value if answer is None else each.options[answer] if each.options else answer
        sent.setdefault(each.name, []).append(value)
    assert not unused, [each.label for each in form.fields]
    return sent


class Steward:
    def __init__(self, client):
        self.client = client

    def _show(self, response):
        assert response.status_code == 200, response.text
        self.url, self.html, self.page = response.url, response.text, Forms(response.text)
        return self

    def open(self, url):
        return self._show(self.client.get(url))

    def add(self, name, feed, file, content):
        fields = {"name": name, "feed": feed}
        return self._show(
            self.client.post("/sources", data=fields, files={"file": (file, content)})
        )

    def look(self, **view):
        return self.open(httpx.URL(self.url).copy_merge_params(view))

    def form(self, title):
        found = [form for form in self.page.forms if form.title.startswith(title)]
        assert found, [form.title for form in self.page.forms]
        return found[0]

    def say(self, title, answers=(), at=None):
        """Point at something, and use the first form that has a title."""
        form = (self.look(at=at) if at else self).form(title)
        answers = {form.title: answers} if isinstance(answers, str) else answers
        return self._show(self.client.post(form.action, data=filled(form, answers)))

    def go_on(self):
        [form] = [form for form in self.page.forms if form.action.endswith("/settle")]
        return self._show(self.client.post(form.action))

    def save(self, answers=(), who="Ana", end=""):
        [form] = [form for form in self.page.forms if form.action.endswith("/save")]
        answers = {"Why": "Checked", "Your name": who, **dict(answers)}
        return self._show(self.client.post(form.action + end, data=filled(form, answers)))

    @property
    def text(self):
        return " ".join(self.page.texts.values())
