"""Prepares docstrings for the site: shared parameters are filled in, and names become links."""

import re

import griffe

from skmort._docs import documented


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring is None:
            return
        text = documented(type(obj.name, (), {"__doc__": obj.docstring.value})).__doc__
        text = re.sub(r":(?:func|class):`(?:~?skmort\.)?([\w.]+)`", r"[`\1`][skmort.\1]", text)
        obj.docstring.value = re.sub(r":\w+:(`[^`]+`)", r"\1", text)
