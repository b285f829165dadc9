"""The report of a run: what its template is given."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from trimfill.methods.findings import PUBLISHED_PERCENTS
from trimfill.report import answers, explorer, findings, groups, rivals, templates
from trimfill.report.references import REFERENCES
from trimfill.single.comparison import AVERAGE_CAVEAT
from trimfill.single.display import METHOD_NAMES, SIDE_RULE_NAMES
from trimfill.summaries.detection import INSTRUMENTS
from trimfill.summaries.flow import unlabelled
from trimfill.summaries.summary import Summary
from trimfill.tables.table import Table, table


@dataclass(frozen=True)
class Provenance:
    """`notes` are those that the stages left, such as the failures of a user's method."""

    versions: Mapping[str, str]
    inputs: list[dict[str, str]]
    inputs_checksum: str
    credit: str
    notes: Sequence[str] = ()


def render(
    summary: Summary, figures: Mapping[str, bytes], data: str, shown: int, provenance: Provenance
) -> str:
    settings = summary.settings
    return templates.render(
        "report.html",
        data,
        summary=summary,
        mark=summary.mark,
        settings=settings,
        tables=summary.tables,
        figures={name: base64.b64encode(svg).decode() for name, svg in figures.items()},
        findings=findings,
        answers=answers,
        rivals=rivals,
        groups=groups,
        unlabelled=unlabelled(summary.flow),
        excerpt=excerpt,
        detection_by_level=detection_by_level,
        side_rule=SIDE_RULE_NAMES.get(settings["side"], f"set to {settings['side']}"),
        methods=METHOD_NAMES,
        average_caveat=AVERAGE_CAVEAT,
        references=REFERENCES,
        shown=shown,
        most_studies=explorer.MOST_STUDIES,
        provenance=provenance,
    )


def excerpt(whole: Table, columns: str = "", note: str | None = None, **wanted: str) -> Table:
    """The rows that show the `wanted` values, with all the columns or only those named."""
    names, kept = list(whole.columns), columns.split() or list(whole.columns)
    rows = [dict(zip(names, row, strict=True)) for row in whole.rows]
    return replace(
        whole,
        columns={name: whole.columns[name] for name in kept},
        rows=[
            [row[name] for name in kept]
            for row in rows
            if all(row[key].shown == wanted[key] for key in wanted)
        ],
        note=whole.note if note is None else note,
    )


def detection_by_level(summary: Summary) -> Table:
    """The table `detection` for the whole corpus, with a column for each level of suppression."""
    whole, rows = summary.tables["detection"], []
    for words in INSTRUMENTS.values():
        columns, every = "value observed observed_low observed_high", findings.everything(summary)
        if own := excerpt(whole, columns, outcome_type=every, instrument=words).rows:
            _, observed, low, high = (cell.shown for cell in own[0])
            limits = f" ({low} to {high})" if low else ""
            rows.append([words, *(row[0] for row in own), replace(own[0][1], shown=observed + limits)])
    levels = {str(each): f"{each}%" for each in PUBLISHED_PERCENTS}
    note = "The columns give the simulated share of non-significant studies that is published."
    headings = {"instrument": "Instrument", **levels, "observed": "Observed (95% interval)"}
    return table(whole.name, whole.title, headings, rows, note)
