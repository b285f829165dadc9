"""Find the meta-analyses that `fit` and `bias-tests` are asked about, in a file or in a finished run."""

import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill import limits
from trimfill.cli.assignments import as_command
from trimfill.corpus import loading
from trimfill.corpus.accounts import Account, causes, failures
from trimfill.corpus.labels import repeats_in
from trimfill.engine.datasets import read_table
from trimfill.errors import TrimfillError
from trimfill.readers.options import read_options
from trimfill.readers.raw import OWN_TABLE
from trimfill.readers.suggestions import Suggestion, Wording, as_flags
from trimfill.runs.finished import FinishedRun, is_run
from trimfill.text import counted, printable, shortened

_MOST_FROM_A_RUN = 50


@dataclass(frozen=True)
class Picked:
    """`settings` are those of the run that the meta-analyses come from, if any.

    `holds_correlations` says that effects came from a column which is named as raw correlations.
    """

    analyses: pd.DataFrame
    studies: pd.DataFrame
    settings: dict[str, Any] = field(default_factory=dict)
    asked_measure: str = ""
    holds_correlations: bool = False
    # Whether all the effects came as ratios.
    holds_ratios: bool = False

    def each(self) -> list[tuple[str, pd.DataFrame]]:
        """A heading and the studies, for each meta-analysis."""
        groups = self.studies.groupby("analysis_id", sort=False)
        return [
            (_heading(row), studies)
            for row, (_, studies) in zip(self.analyses.itertuples(), groups, strict=True)
        ]

    def measure_of(self, studies: pd.DataFrame) -> str:
        """The measure for --eform. For effects that the user supplied, it is the one that --measure names."""
        measure = str(studies["measure"].iloc[0])
        return self.asked_measure or measure if measure == "generic" else measure


def _heading(analysis: Any) -> str:
    subgroup = "" if analysis.subgroup in analysis.analysis_id else analysis.subgroup
    parts = filter(None, [analysis.analysis_id, analysis.outcome_name, subgroup])
    return printable(f"{' / '.join(parts)} ({analysis.measure})")


def note(text: str) -> None:
    print(f"note: {printable(text)}", file=sys.stderr)


def pick(path: Path, analysis: str | None, by: str | None, reading: dict[str, Any]) -> Picked:
    """`reading` has arguments of `read_options`."""
    columns = reading.get("columns", {}) | ({} if by is None else {"group": by})
    options = read_options(**reading | {"columns": columns})
    if is_run(path):
        if by is not None:
            raise TrimfillError("--by needs a table with that column, not a finished run")
        run = FinishedRun.at(path)
        for flag in ("measure", "aggregate"):
            if getattr(options, flag) not in (None, run.manifest["config"].get(flag)):
                note(f"--{flag} has no effect on a finished run, whose effects are computed; give its inputs")
        return _from_run(run, analysis)

    loaded = loading.load([path], options, limits.FEWEST_STUDIES)
    selection, accounts = loaded.selection, loaded.accounts
    advice = partial(_commands, path)
    own = [account.source for account in accounts if account.format == OWN_TABLE]
    if not any(account.rows for account in accounts):
        raise loading.nothing_usable(accounts, {}, limits.FEWEST_STUDIES, advice)
    if by is not None and not own:
        raise TrimfillError("--by needs a table of your own; for a Cochrane review, see --unit")
    analyses, studies, exclusions = selection.analyses, selection.studies, selection.exclusions
    if analysis is not None:
        ids = _matching(
            [*analyses["analysis_id"].to_pylist(), *exclusions["analysis_id"].to_pylist()], analysis, path
        )
        analyses, studies, exclusions = (_only(table, ids) for table in (analyses, studies, exclusions))
    left_out = exclusions.filter(pc.not_equal(exclusions["reason"], "merged")).to_pylist()
    for entry in left_out:
        if entry["source"] in own and entry["reason"] == "too_many_studies":
            raise TrimfillError(_described(entry))
    if not len(analyses):
        lines = shortened([_described(entry) for entry in reversed(left_out)])
        raise TrimfillError("\n".join(lines + loading.cautions_among(loading.notices_of(accounts, [], 0))))
    notices = loading.notices_of(
        accounts, selection.shared_ids, len(selection.disagreements), repeats_in(analyses), _as_flags
    )
    if merged := len(exclusions) - len(left_out):
        notices.insert(0, f"{counted(merged, 'row')} merged with others of the same study (--aggregate)")
    unread = [f"could not read {causes(failures(accounts), advice)}"] if failures(accounts) else []
    exclusion_notes = [f"left out {_described(entry)}" for entry in left_out]
    for text in [*unread, *shortened(notices), *shortened(exclusion_notes)]:
        note(text)
    given = set(analyses.filter(pc.equal(analyses["measure"], "generic"))["source"].to_pylist())
    return Picked(
        analyses.to_pandas(),
        studies.to_pandas(),
        asked_measure=options.reading if own else "",
        holds_correlations=any(each.holds_correlations and each.source in given for each in accounts),
        holds_ratios=all(each.holds_ratios for each in accounts if each.rows),
    )


def _commands(path: Path, account: Account) -> Wording:
    """Flags that suit one file of a folder could misread another, so the command names that file alone."""
    return partial(as_command, typed=path, file=path / account.file if path.is_dir() else path)


def _as_flags(suggestion: Suggestion) -> str:
    is_by = list(suggestion.columns) == ["group"]
    return shlex.join(["--by", suggestion.columns["group"]]) if is_by else as_flags(suggestion)


def _described(entry: dict[str, Any]) -> str:
    if entry["level"] == "analysis":
        return f"{entry['source']}, meta-analysis {entry['analysis_id']!r}: {entry['detail']}"
    return f"{entry['source']}, row {entry['row']} (study {entry['study']!r}): {entry['detail']}"


def _only(table: pa.Table, ids: Sequence[str]) -> pa.Table:
    return table.filter(pc.is_in(table["analysis_id"], pa.array(ids, pa.string())))


def _matching(ids: Sequence[str], wanted: str, path: Path) -> list[str]:
    """The id itself; else the ids that end in that number, or are its subgroups."""
    pattern = re.compile(rf"(.*-)?{re.escape(wanted)}(\.\d+)?")
    distinct = list(dict.fromkeys(ids))
    found = [wanted] if wanted in ids else list(filter(pattern.fullmatch, distinct))
    if not found:
        known = ", ".join(shortened(distinct))
        raise TrimfillError(f"{path}: there is no meta-analysis {wanted!r}; there are {known}")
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
    chosen, of_chosen = pa.concat_tables(analyses).to_pandas(), pa.concat_tables(studies).to_pandas()
    # A stored run may have the measure in `analyses` alone.
    of_chosen["measure"] = of_chosen["analysis_id"].map(chosen.set_index("analysis_id")["measure"])
    return Picked(chosen, of_chosen, run.manifest["config"])
