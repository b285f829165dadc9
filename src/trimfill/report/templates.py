"""Fill a template. A page is one file: its figures, style, script and data are all inside."""

from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from trimfill.text import printable

_ASSETS = Path(__file__).with_name("assets")
# Stands for the data until the end, so that their megabytes are not searched for control characters.
_DATA = "<packed data>"


def render(template: str, data: str, **values: Any) -> str:
    """`data` is in base 64."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["commas"] = "{:,}".format
    page = environment.get_template(template).render(**values, data=Markup(_DATA), asset=_asset)
    return printable(page).replace(_DATA, data)


def _asset(name: str) -> Markup:
    return Markup((_ASSETS / name).read_text(encoding="utf-8"))
