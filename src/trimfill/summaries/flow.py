"""What was read, what was left out, and what the corpus that remains is like."""

import numpy as np

from trimfill.corpus import schemas
from trimfill.summaries import published
from trimfill.summaries.summary import ANALYSES, TYPE, Flow, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Table, percent, share, table
from trimfill.text import counted

_FEW_LABELS = 5


def tally(rows: Rows) -> Tallies:
    analyses = rows.frame("analyses", "identical_effects identical_studies n_labels")
    return {
        "corpus": Tally.of(
            type=rows.kind,
            labels=np.minimum(rows.grid(analyses["n_labels"]), _FEW_LABELS),
            **{name: rows.grid(analyses[name]) for name in ("identical_effects", "identical_studies")},
        )
    }


def tables(summary: Summary) -> list[Table]:
    return [flow(summary), corpus(summary), identical_effects(summary)]


def flow(summary: Summary) -> Table:
    facts = summary.flow
    rows: list[tuple[str, str, int | None, int | None, int | None]] = [
        ("read", "", facts.documents, None, facts.rows)
    ]
    for level, reasons in schemas.REASONS.items():
        for reason in filter(facts.left_out.__contains__, reasons):
            entries, lost = facts.left_out[reason]
            counts = (entries if level == "file" else None, entries if level == "analysis" else None)
            rows.append((f"left out: {reasons[reason]}", reason, *counts, lost))
    files_left_out = sum(row[2] or 0 for row in rows[1:])
    rows.append(("analysed", "", facts.documents - files_left_out, facts.analyses, facts.studies))
    note = (
        "Each file in an archive, and each sheet of a workbook, counts as a file. "
        "The rows of a file that cannot be read are unknown."
    )
    if facts.disagreements:
        note += (
            f" In {counted(facts.disagreements, 'row')} the data disagree with the printed estimate; "
            "see disagreements/."
        )
    note = f"{note} {unlabelled(facts)}".strip()
    columns = {"step": "Step", "reason": "Reason", "files": "Files", **ANALYSES, "rows": "Rows"}
    return table("flow", "What became of every file and row", columns, rows, note)


def unlabelled(facts: Flow) -> str:
    """Empty if every meta-analysis has study labels."""
    if not facts.unlabelled:
        return ""
    return (
        f"Study labels are lacking in {counted(facts.unlabelled_files, 'file')}, with "
        f"{counted(facts.unlabelled, 'meta-analysis', 'meta-analyses')}, so nothing shows which rows "
        "come from one study. Outside medicine a study often has several rows. Each counts here as "
        "independent, which then makes the intervals too narrow and the P values too small."
    )


def corpus(summary: Summary) -> Table:
    every = summary["corpus"]
    counts = {f"Analysed as {name}": count for name, count in summary.flow.measures.items()}
    counts["Fewer than five distinct study labels"] = every.only(every["labels"] < _FEW_LABELS).total
    counts["One study label throughout"] = every.where(labels=1).total
    rows = ([words, share(count, every.total)] for words, count in counts.items())
    note = "Rows that share a label are likely to come from one trial, but are taken as independent."
    return table("corpus", "What the meta-analyses are", {"kind": "Kind", **ANALYSES}, rows, note)


def identical_effects(summary: Summary) -> Table:
    rows = []
    for kind, name in summary.types:
        analyses, of_paper = summary["corpus"].where(type=kind), published.ANALYSES[kind]
        ours = [analyses.share(identical_effects=1), analyses.share(identical_studies=1)]
        counts = published.IDENTICAL_EFFECTS[kind], published.IDENTICAL_STUDIES[kind]
        rows.append([name, analyses.total, *ours, *(percent(count, of_paper) for count in counts)])
    columns = {**TYPE, **ANALYSES, "same_effect": "Same effect", "same_effect_and_se": "Same effect and SE"}
    columns |= {
        "published_same_effect_percent": "Paper: effect",
        "published_same_effect_and_se_percent": "Paper: effect and SE",
    }
    note = "Meta-analyses in which at least two studies agree to 12 significant digits."
    return table("identical_effects", "Identical effect sizes", columns, rows, note)
