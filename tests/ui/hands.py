"""Work a widget without a browser: find controls by the words on them, and send what a browser would."""

import json
from html.parser import HTMLParser

from macrochem.ui.toolkit.display import Display
from macrochem.ui.toolkit.form import Form
from macrochem.ui.toolkit.panel import Panel


class _Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.controls, self.words, self._open = [], [], None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        found = {"tag": tag, "text": "", "options": [], **{name: value or "" for name, value in attributes}}
        if tag == "option":
            self.controls[-1]["options"].append(found)
        elif tag in ("input", "select", "button", "textarea"):
            self.controls.append(found)
        self._open = found if tag in ("option", "button") else None

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open is not None:
            self._open["text"] += data
        if self._open is None or self._open["tag"] != "option":
            self.words.append(data)


def _tree(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from _tree(child)


def _html(blocks):
    return "".join(block.get("html", "") + _html(block.get("row", ())) for block in blocks)


class Hands:
    def __init__(self, widget):
        self.widget = widget

    def _parts(self):
        for part in _tree(self.widget):
            if isinstance(part, Panel):
                part._worker.wait(300)
            elif isinstance(part, Form):
                yield part, _Parsed(part.drawing["html"])
            elif isinstance(part, Display):
                yield part, _Parsed(part.status.get("html") or part.status["message"].replace("<", "&lt;"))
                yield part, _Parsed(_html(part.content["blocks"]))

    @property
    def text(self):
        return " ".join("".join(parsed.words) for _, parsed in self._parts())

    def find(self, label, tags=("input", "select")):
        labels = []
        for owner, parsed in self._parts():
            for control in (control for control in parsed.controls if control["tag"] in tags):
                labels.append(control.get("aria-label") or control["text"])
                if labels[-1] == label:
                    return owner, control
        raise AssertionError(f"No control is labelled {label!r}. There are: {labels}")

    def value(self, label):
        _, control = self.find(label)
        if control["tag"] == "select":
            return next(option["text"] for option in control["options"] if "selected" in option)
        return "checked" in control if control["type"] == "checkbox" else control["value"]

    def set(self, label, value):
        """Type text, tick with a bool, or choose an option by its words."""
        owner, control = self.find(label)
        if control["tag"] == "select":
            value = {option["text"]: option["value"] for option in control["options"]}[value]
        self._send(owner, name=control["data-name"], value=value)

    def press(self, label, typed=None):
        """Returns the files that are sent back."""
        owner, control = self.find(label, ["button"])
        sent = []
        owner.send = lambda message, buffers=(): sent.extend(buffers)
        if "data-action" not in control:
            self._send(owner, name=control["data-name"], value=typed)
        elif isinstance(owner, Form):
            self._send(owner, type="action", action=json.loads(control["data-action"]))
        else:
            owner._answer(None, {"type": "action", "action": json.loads(control["data-action"])}, [])
        del owner.send
        return sent

    def upload(self, files, label="Choose files"):
        """`files` are contents by name."""
        owner, control = self.find(label)
        for number, content in enumerate(files.values()):
            for part in (content[:7], content[7:]):
                owner._received(None, {"type": "part", "ticket": "1", "file": number}, [memoryview(part)])
        self._send(owner, name=control["data-name"], files=list(files))

    def _send(self, owner, **message):
        owner._received(None, {"type": "event", "ticket": "1", **message}, [])
