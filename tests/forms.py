"""Filling in a page's form as a browser would, with what the page itself put in its fields."""

from html.parser import HTMLParser


class Form(HTMLParser):
    """The form of a page that posts to `action`."""

    def __init__(self, desk, url, action=None):
        super().__init__()
        self.desk, self.page = desk, desk.get(url)
        self.action = action or self.page.url.path
        self.fields, self._is_inside, self._open = {}, False, None
        self.feed(self.page.html)
        assert self.fields, self.page.text

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self._is_inside = (given.get("method"), given.get("action")) == ("post", self.action)
        elif self._is_inside and tag in ("input", "select", "textarea"):
            values = self.fields.setdefault(given["name"], [])
            self._open = (tag, values)
            is_off = given.get("type") in ("radio", "checkbox") and "checked" not in given
            values += [given.get("value", "")] if tag == "input" and not is_off else []
        elif tag == "option" and self._open and self._open[0] == "select":
            first = [] if "selected" in given else self._open[1]
            self._open[1][:] = first or [given["value"]]

    def handle_data(self, data):
        if self._open and self._open[0] == "textarea":
            self._open[1].append(data)

    def handle_endtag(self, tag):
        self._is_inside &= tag != "form"
        self._open = None if tag in ("select", "textarea") else self._open

    def send(self, suffix="", **answers):
        assert answers.keys() <= self.fields.keys(), "The form has no such field."
        signed = {"who": "A steward", "reason": "A test"}
        return self.desk.post(self.action + suffix, **self.fields | signed | answers)

    def preview(self, **answers):
        return self.send("/preview", **answers).text
