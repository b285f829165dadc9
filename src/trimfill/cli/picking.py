"""Find the meta-analyses that `fit` and `bias-tests` are asked about, in a file or in a finished run."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill import limits
from trimfill.cli.assignments import assignments
from trimfill.corpus import loading
from trimfill.corpus.accounts import causes, failures
from trimfill.engine.datasets import read_table
from trimfill.errors import TrimfillError
from trimfill.readers.options import read_options
from trimfill.readers.raw import OWN_TABLE
from trimfill.runs.finished import FinishedRun, is_run
from trimfill.text import printable

_MOST_LISTED = 10
_MOST_FROM_A_RUN = 50
# In a user's own table these are mistakes to mend, not rules of the method.
_MISTAKES = ("zero_variance", "negative_variance", "out_of_range", "impossible_counts", "too_many_studies")


@dataclass(frozen=True)
class Picked:
    """`settings` are those of the run that the meta-analyses come from, if any."""

    analyses: pd.DataFrame
    studies: pd.DataFrame
    settings: dict[str, Any] = field(default_factory=dict)

    def each(self) -> list[tuple[str, pd.DataFrame]]:
        """A heading and the studies, for each meta-analysis."""
        groups = self.studies.groupby("analysis_id", sort=False)
        return [
            (
                printable(
                    " / ".join(
                        filter(
                            None,
                            [
                                row.analysis_id,
                                row.outcome_name,
                                row.subgroup * (row.subgroup not in row.analysis_id),
                            ],
                        )
                    )
                    + f" ({row.measure})"
                ),
                studies,
            )
            for row, (_, studies) in zip(self.analyses.itertuples(), groups, strict=True)
        ]


def note(text: str) -> None:
    print(f"note: {printable(text)}", file=sys.stderr)


def pick(
    path: Path,
    analysis: str | None,
    by: str | None,
    columns: Sequence[str] | None,
    ci_level: float | None,
    **reading: Any,
) -> Picked:
    mapping = assignments("--column", columns) | ({} if by is None else {"group": by})
    options = read_options(columns=mapping, ci_level=95 if ci_level is None else ci_level, **reading)
    if is_run(path):
        if by is not None:
            raise TrimfillError("--by needs a table with that column, not a finished run")
        return _from_run(FinishedRun.at(path), analysis)

    loaded = loading.load([path], options, limits.FEWEST_STUDIES)
    selection, accounts = loaded.selection, loaded.accounts
    own = [account.source for account in accounts if account.format == OWN_TABLE]
    if not any(account.rows for account in accounts):
        raise loading.nothing_usable(accounts, {}, limits.FEWEST_STUDIES)
    if by is not None and not own:
        raise TrimfillError("--by needs a table of your own; for a Cochrane review, see --unit")
    analyses, studies, exclusions = selection.analyses, selection.studies, selection.exclusions
    if analysis is not None:
        ids = _matching(
            [*analyses["analysis_id"].to_pylist(), *exclusions["analysis_id"].to_pylist()], analysis, path
        )
        analyses, studies, exclusions = (_only(table, ids) for table in (analyses, studies, exclusions))
    left_out = exclusions.to_pylist()
    for entry in left_out:
        if entry["source"] in own and entry["reason"] in _MISTAKES:
            raise TrimfillError(_described(entry))
    if not len(analyses):
        raise TrimfillError("\n".join(_shortened([_described(entry) for entry in reversed(left_out)])))
    notices = loading.notices_of(accounts, selection.shared_ids, len(selection.disagreements))
    unread = [f"could not read {causes(failures(accounts))}"] if failures(accounts) else []
    for text in [
        *unread,
        *_shortened(notices),
        *_shortened([f"left out {_described(entry)}" for entry in left_out]),
    ]:
        note(text)
    return Picked(analyses.to_pandas(), studies.to_pandas())


def _shortened(lines: list[str]) -> list[str]:
    return lines[:_MOST_LISTED] + [f"and {len(lines) - _MOST_LISTED:,} more"] * (len(lines) > _MOST_LISTED)


def _described(entry: dict[str, Any]) -> str:
    if entry["level"] == "analysis":
        return f"{entry['source']}, meta-analysis {entry['analysis_id']!r}: {entry['detail']}"
    return f"{entry['source']}, row {entry['row']} (study {entry['study']!r}): {entry['detail']}"


def _only(table: pa.Table, ids: Sequence[str]) -> pa.Table:
    return table.filter(pc.is_in(table["analysis_id"], pa.array(ids, pa.string())))


def _matching(ids: Sequence[str], wanted: str, path: Path) -> list[str]:
    """The id itself; else the ids that end in that number, or are its subgroups."""
    pattern = re.compile(rf"(.*-)?{re.escape(wanted)}(\.\d+)?")
    found = [wanted] if wanted in ids else [each for each in dict.fromkeys(ids) if pattern.fullmatch(each)]
    if not found:
        raise TrimfillError(
            f"{path}: there is no meta-analysis {wanted!r}; "
            f"there are {', '.join(_shortened(list(dict.fromkeys(ids))))}"
        )
    return found


def _from_run(run: FinishedRun, analysis: str | None) -> Picked:
    ids = read_table(run.parts("analyses"), ["analysis_id"])["analysis_id"].to_pylist()
    if analysis is None and len(ids) > _MOST_FROM_A_RUN:
        raise TrimfillError(
            f"{run.folder} holds {len(ids):,} meta-analyses; choose one with --analysis, such as {ids[0]!r}"
        )
    wanted = ids if analysis is None else _matching(ids, analysis, run.folder)
    analyses, studies = [], []
    for of_analyses, of_studies in zip(run.parts("analyses"), run.parts("studies"), strict=True):
        if len(found := _only(read_table([of_analyses]), wanted)):
            analyses.append(found)
            studies.append(_only(read_table([of_studies]), wanted))
    if run.manifest["simulated"]:
        note("these data are simulated")
    return Picked(
        pa.concat_tables(analyses).to_pandas(), pa.concat_tables(studies).to_pandas(), run.manifest["config"]
    )
