"""The templates of the report and its figures. Whatever they are given is escaped."""

import re
from functools import cache
from typing import Any

import jinja2

from emoframe import formatting
from emoframe.evaluations.results.marks import VERDICTS, Footnotes, meaning

# Not allowed in XML, even when escaped.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render(template: str, **values: Any) -> str:
    """Fill in a file of the ``templates`` folder."""
    text = _environment().get_template(template).render(values)
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in "number", "p_number", "metric_name", "counted", "shortened":
        environment.filters[name] = getattr(formatting, name)
    environment.filters["meaning"] = meaning
    environment.globals.update(VERDICTS=VERDICTS, footnotes=Footnotes)
    return environment
