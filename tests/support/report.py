"""Reads a report back."""

import base64
import json
from html.parser import HTMLParser

import numpy as np


class Document(HTMLParser):
    """The tags, the text, the rows of tables, and the plots with their captions, by section."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.plots, self.rows = [], {}, {}, {}
        self._is_in_a_cell = False
        self._section = self._caption = ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "section":
            self._section = dict(attrs)["id"]
        elif tag == "figure":
            self._caption = ""
        elif tag == "tr":
            self.rows.setdefault(self._section, []).append([])
        elif tag in ("td", "th"):
            self.rows[self._section][-1].append("")
            self._is_in_a_cell = True

    def handle_endtag(self, tag):
        self._is_in_a_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        if self._is_in_a_cell:
            row = self.rows[self._section][-1]
            row[-1] = f"{row[-1]} {data}".strip()
        tag, attributes = self.tags[-1] if self.tags else ("", {})
        if attributes.get("type") == "application/json" and data.strip():
            traces = json.loads(data, object_hook=unpacked)["data"]
            self.plots.setdefault(self._section, {}).setdefault(self._caption, traces)
        elif tag == "figcaption" and data.strip() and not self._caption:
            self._caption = data
        elif tag not in ("script", "style") and self._section:
            self.text[self._section] = f"{self.text.get(self._section, '')} {data}"

    def trace(self, section, caption, name):
        return next(t for t in self.plots[section][caption] if name in t.get("name", ""))


def unpacked(table):
    return (
        np.frombuffer(base64.b64decode(table["bdata"]), table["dtype"])
        if "bdata" in table
        else table
    )
