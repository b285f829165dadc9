"""Fill the report's template. The page is one file: its figures, style, script and data are all inside."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist

import jinja2
from markupsafe import Markup

from trimfill.report import explorer, findings, rivals
from trimfill.single.display import METHOD_NAMES, SIDE_RULE_NAMES
from trimfill.summaries.summary import Summary
from trimfill.text import printable

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("data.js", "elements.js", "funnel.js", "detail.js", "explorer.js")


@dataclass(frozen=True)
class Provenance:
    versions: Mapping[str, str]
    inputs: list[dict[str, str]]
    inputs_checksum: str
    credit: str


def render(
    summary: Summary, figures: Mapping[str, bytes], data: str, shown: int, provenance: Provenance
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["commas"] = "{:,}".format
    settings = summary.settings
    page = environment.get_template("report.html").render(
        summary=summary,
        settings=settings,
        scope=findings.scope(summary),
        findings=findings.findings(summary),
        rivals=rivals,
        tables=summary.tables,
        figures={name: base64.b64encode(svg).decode() for name, svg in figures.items()},
        side_rule=SIDE_RULE_NAMES.get(settings["side"], f"set to {settings['side']}"),
        methods=METHOD_NAMES,
        shown=shown,
        z=NormalDist().inv_cdf(0.5 + settings["level"] / 200),
        most_studies=explorer.MOST_STUDIES,
        provenance=provenance,
        data=Markup(data),
        style=Markup(_asset("report.css")),
        script=Markup("\n".join(map(_asset, _SCRIPTS))),
    )
    return printable(page)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")
