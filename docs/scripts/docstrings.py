"""A Griffe extension that turns numpydoc docstrings into Markdown, for mkdocstrings.

Griffe's own parser of that style shows wrong defaults: it takes the first of a set of choices for
the default, and gives parameters that share an entry the default of the first.
"""

import re
from typing import Any

from griffe import Extension, Object

SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
ENTRY = re.compile(r"^(\S.*?)(?: : (.*))?$((?:\n+ +.*)*)", re.MULTILINE)
LISTS = ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")


class Numpydoc(Extension):
    """Rewrite each docstring as it is read."""

    def on_instance(self, *, obj: Object, **_: Any) -> None:
        """Make each section a bold title with a list, or with a block of code."""
        if obj.docstring is None:
            return
        text, *sections = SECTION.split(obj.docstring.value)
        for title, body in zip(sections[::2], sections[1::2], strict=True):
            if title in LISTS:
                body = ENTRY.sub(_item, body)
            elif body.startswith(">>>"):
                body = f"```pycon\n{re.sub(r' +# doctest.*', '', body).strip()}\n```"
            text += f"\n\n**{title}**\n\n{body}"
        obj.docstring.value = text


def _item(entry: re.Match[str]) -> str:
    names, kind, meaning = entry[1], entry[2], " ".join(entry[3].split())
    return f"- `{names}`" + (f" *({kind})*" if kind else "") + (f": {meaning}" if meaning else "")
