"""`read`: ingest in memory, by the same steps as a workflow run."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from trimfill import limits
from trimfill.corpus import schemas
from trimfill.corpus.accounts import (
    Account,
    Advice,
    causes,
    checksum_of,
    failures,
    said_once,
    settled,
)
from trimfill.corpus.intake import Intake
from trimfill.corpus.labels import repeats_notice
from trimfill.corpus.selection import Selection, select
from trimfill.corpus.sources import find_sources
from trimfill.errors import TrimfillError, TrimfillWarning
from trimfill.methods.options import whole_number
from trimfill.readers.options import ReadOptions, read_options
from trimfill.readers.suggestions import Suggestion, Wording, as_arguments, as_flags, to_add
from trimfill.text import counted, printable

PathLike = str | os.PathLike[str]
_MOST_NOTICES = 10


@dataclass(frozen=True)
class Loaded:
    accounts: list[Account]
    selection: Selection


def read(
    path: PathLike | Iterable[PathLike],
    *,
    min_studies: int = 5,
    unit: str = "subgroup",
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    measure: str | None = None,
    ratio: bool | None = None,
    ci_level: float = 95,
    decimal: str | None = None,
    encoding: str | None = None,
    aggregate: float | None = None,
    strict: bool = False,
    benefit: bool = False,
) -> pd.DataFrame:
    """Read a file or a folder, or several, as the `studies` table.

    What is left out or assumed is told in one `TrimfillWarning`. `attrs["notices"]` of the result says
    which columns were taken for what.

    Args:
        min_studies: Meta-analyses with fewer usable studies are left out.
        unit: In Cochrane reviews, whether a meta-analysis is a subgroup or an outcome.
        columns: Your own column names by role, as in `{"yi": "delta", "sei": "spread"}`.
        measure: OR, RR, RD or PETO for 2×2 tables, or `review` for what each Cochrane review chose; MD, SMD
            or ROM for means; ZCOR for correlations, PLO for proportions and IRR for rates.
        ratio: Whether the effects of a table are ratios, to be logged.
        ci_level: The level of the intervals in a table.
        decimal: The decimal mark, point or comma, where the file leaves it open.
        encoding: The encoding of text files that are neither Unicode nor Windows-1252.
        aggregate: The correlation at which the rows of one study are merged into one.
        strict: Whether a file that cannot be read is an error even when others can be.
        benefit: Whether to add the column `benefit_side`, from a review's labels, for `side="benefit"`.

    Raises:
        TrimfillError: Nothing usable was found, or an option is wrong.

    Examples:
        >>> import trimfill
        >>> studies = trimfill.read("examples/magnesium.csv", measure="RR")
        >>> len(studies), studies["measure"][0]
        (16, 'RR')
    """
    options = read_options(
        unit=unit,
        columns=columns,
        measure=measure,
        ratio=ratio,
        ci_level=ci_level,
        decimal=decimal,
        encoding=encoding,
        aggregate=aggregate,
    )
    paths = list(path) if isinstance(path, Iterable) and not isinstance(path, str | bytes) else [path]
    if not all(isinstance(each, str | os.PathLike) for each in paths):
        raise TrimfillError(f"path must name a file or a folder, not {type(path).__name__}")
    loaded = load(
        paths, options, whole_number("min_studies", min_studies, limits.FEWEST_STUDIES, limits.STUDIES)
    )
    selection, unread = loaded.selection, failures(loaded.accounts)
    if strict and unread:
        raise TrimfillError(causes(unread, _in_python))
    left_out = left_out_by_reason(loaded.accounts, selection.exclusions)
    del left_out["merged"]  # asked for, and no loss
    if not len(selection.analyses):
        raise nothing_usable(loaded.accounts, left_out, min_studies, _in_python)
    notices = notices_of(
        loaded.accounts,
        selection.shared_ids,
        len(selection.disagreements),
        selection.repeats,
        _in_both_wordings,
    )
    cautions = cautions_among(notices)
    cautions += [f"left out {describe(left_out)}"] if left_out else []
    cautions += [causes(unread, _in_python)] if unread else []
    if cautions:
        warnings.warn("\n".join(cautions), TrimfillWarning, stacklevel=2)
    studies = selection.studies.drop_columns([] if benefit else ["benefit_side"]).to_pandas(
        types_mapper={pa.bool_(): pd.BooleanDtype()}.get
    )
    studies.attrs["notices"] = notices[:_MOST_NOTICES]
    return studies


def _in_python(_: Account) -> Wording:
    return to_add(as_arguments)


def _in_both_wordings(suggestion: Suggestion) -> str:
    """Other notices name flags, so these do too."""
    return f"{as_flags(suggestion)} (in Python, {as_arguments(suggestion)})"


def load(paths: Iterable[PathLike], options: ReadOptions, min_studies: int) -> Loaded:
    blocks, accounts = [schemas.ROWS.empty_table()], []
    intake = Intake(options, blocks.append)
    for index, source in enumerate(find_sources(paths)):
        accounts += intake.read(source, str(index), checksum_of(source))
    intake.flush()
    accounts = settled(accounts)
    return Loaded(accounts, select(pa.concat_tables(blocks), accounts, min_studies, {}, options.aggregate))


def left_out_by_reason(accounts: Iterable[Account], exclusions: pa.Table) -> Counter[str]:
    """How many files, rows or meta-analyses each reason removed. A package's companion files are no loss."""
    counts = Counter(account.reason for account in accounts if account.reason not in ("", "companion_file"))
    counts.update(
        {entry["values"]: entry["counts"] for entry in exclusions["reason"].value_counts().to_pylist()}
    )
    return counts


def describe(left_out: Mapping[str, int]) -> str:
    nouns = {
        "file": ("file", "files"),
        "row": ("row", "rows"),
        "analysis": ("meta-analysis", "meta-analyses"),
    }
    return "; ".join(
        f"{counted(left_out[reason], *nouns[level])} ({text})"
        for level, reasons in schemas.REASONS.items()
        for reason, text in reasons.items()
        if left_out.get(reason)
    )


def notices_of(
    accounts: Iterable[Account],
    shared_ids: list[str],
    disagreements: int,
    repeats: Counter[str] | None = None,
    wording: Wording = as_flags,
) -> list[str]:
    counting = [account for account in accounts if not account.reason]
    # These come first, as they may say that a table was not read as it was meant.
    notices = said_once(
        (account.source, printable(f"{each.condition}, give {wording(each)}"))
        for account in counting
        for each in account.suggestions
    )
    notices += [repeats_notice(repeats)] if repeats and repeats["analyses"] else []
    if disagreements:
        notices.append(
            f"the data disagree with the estimate printed beside them in {counted(disagreements, 'row')}"
        )
    if shared_ids:
        notices.append(
            f"more than one file uses the same analysis_id ({shared_ids[0]!r}; {len(shared_ids):,} in all); "
            "they were kept apart, each with the name of its file"
        )
    return notices + said_once((account.source, notice) for account in counting for notice in account.notices)


def cautions_among(notices: Iterable[str]) -> list[str]:
    return [notice for notice in notices if ": columns taken: " not in notice][:_MOST_NOTICES]


def nothing_usable(
    accounts: list[Account], left_out: Mapping[str, int], min_studies: int, advice: Advice | None = None
) -> TrimfillError:
    unread = [account for account in accounts if account.reason and account.reason != "companion_file"]
    if len(unread) == 1 and not any(account.rows for account in accounts):
        return TrimfillError(causes(unread, advice))
    if not accounts:
        return TrimfillError("no usable input: no files were found")
    lines = [f"no usable input: no meta-analysis has at least {min_studies} usable studies (min_studies)"]
    lines += [f"left out {describe(left_out)}"] if left_out else []
    # How a table was read, such as its being split, may be why too few studies are left.
    lines += cautions_among(notices_of(accounts, [], 0))
    lines += [causes(unread or [account for account in accounts if account.reason], advice)]
    return TrimfillError("\n".join(lines).strip())
