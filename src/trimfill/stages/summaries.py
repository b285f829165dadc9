"""Give each meta-analysis its verdict, tally the results by groups of partitions, and write the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Ints
from trimfill.corpus.supplied import simulated
from trimfill.engine.context import Context
from trimfill.engine.datasets import read_frame, read_table, write_part
from trimfill.engine.files import write_text
from trimfill.engine.scheduling import run_tasks
from trimfill.methods.batch import offsets_of
from trimfill.methods.choices import Refits, verdicts_of
from trimfill.report.summary import Summary, tallies_from_json, tallies_to_json
from trimfill.report.tables import all_tables
from trimfill.report.tallies import Results, Tallies, tally
from trimfill.stages.plan import RESULT_KEYS
from trimfill.tables import formats

_TALLIES = "tallies.json"
_GROUP_WORK = 80_000
# Past this many, reviews are pooled at random into as many bootstrap clusters, which bounds the tallies.
_MOST_CLUSTERS = 20_000
_FOLD = 16
_MADE_BY = {
    "analyses": "select",
    "fits": "fits",
    "p_values": "p_values",
    "bias_tests": "bias_tests",
    "audit": "audit",
}
_COLUMNS = {
    "fits": "analysis_id estimator n side side_rule status cycle k0 iterations q0_revised theta se i2 p_q "
    "p_theta ci_low ci_high theta_adj p_q_adj p_theta_adj ci_low_adj ci_high_adj",
    "analyses": "analysis_id outcome_type repeated_labels identical_effects identical_studies",
    "p_values": "p_theoretical p_resampled",
    "bias_tests": "test p_theoretical p_resampled",
    "audit": "forced n side k0 theta_adj p_theta_adj",
}


@dataclass(frozen=True)
class _AcrossPartitions:
    """For each meta-analysis, what only the whole corpus can tell."""

    clusters: Ints
    repeated_data: Flags
    truth: pd.DataFrame | None

    def between(self, start: int, end: int) -> "_AcrossPartitions":
        truth = None if self.truth is None else self.truth[start:end]
        return _AcrossPartitions(self.clusters[start:end], self.repeated_data[start:end], truth)


def run(context: Context) -> str:
    staging, work = context.staging(), np.array(context.receipt("select").facts["work"])
    parts = {name: context.parts(stage, name) for name, stage in _MADE_BY.items()}
    across, offsets, context.facts["reviews"] = _look_across(context, parts["analyses"])
    groups = list(
        pairwise(np.unique([0, *np.flatnonzero(np.diff(np.cumsum(work) // _GROUP_WORK)) + 1, len(work)]))
    )
    tasks = [
        partial(
            _summarise,
            {name: paths[start:end] for name, paths in parts.items()},
            offsets[start : end + 1] - offsets[start],
            across.between(offsets[start], offsets[end]),
            staging,
            context.made_with,
        )
        for start, end in groups
    ]
    written = run_tasks(context, tasks, [work[start:end].sum() for start, end in groups])
    total: list[Tallies] = []
    for start in range(0, len(written), _FOLD):
        total = [
            Tallies.sum(
                [*total, *(tallies_from_json(path.read_text()) for path in written[start : start + _FOLD])]
            )
        ]

    write_text(context.state(_TALLIES), tallies_to_json(total[0]))
    context.keep(context.state(_TALLIES))
    tables = all_tables(_summary(context, total[0], context.facts["reviews"]))
    formats.write_tables(list(tables.values()), staging / "tables")
    context.publish(staging / "verdicts")
    context.publish(staging / "tables")
    context.facts["table_3"] = formats.as_text(tables["significance_changes"])
    return f"{len(tables)} tables"


def load_summary(context: Context) -> Summary:
    tallies = tallies_from_json(context.state(_TALLIES).read_text())
    return _summary(context, tallies, context.receipt("summaries").facts["reviews"])


def _summary(context: Context, tallies: Tallies, reviews: int) -> Summary:
    return Summary(
        tallies, context.receipt("select").facts | {"reviews": reviews}, context.settings.pick(*RESULT_KEYS)
    )


def _look_across(context: Context, parts: Sequence[Path]) -> tuple[_AcrossPartitions, Ints, int]:
    """Also where each partition starts, and the number of reviews."""
    is_simulated = context.settings["corpus"] == "simulated"
    reviews, ids, data, numbers = [], [], [], []
    for part in parts:
        frame = read_frame([part], ["analysis_id", "review", "data_hash"])
        reviews.append(pd.util.hash_array(frame["review"].to_numpy()))
        ids.append(pd.util.hash_array(frame["analysis_id"].to_numpy(), categorize=False))
        data.append(frame["data_hash"].to_numpy())
        if is_simulated:
            numbers.append(
                frame["analysis_id"].str.removeprefix(simulated.ID_PREFIX).astype(np.int64).to_numpy() - 1
            )
    names, clusters = np.unique(np.concatenate(reviews), return_inverse=True)
    if len(names) == 1:
        clusters = np.unique(np.concatenate(ids), return_inverse=True)[1]
    truth = None
    if is_simulated:
        table = read_table(context.parts("simulate_corpus", "truth"), ["k0", "side", "theta"])
        truth = table.take(np.concatenate(numbers)).to_pandas()
        truth["on_right"] = truth.pop("side") == "right"
    repeated = pd.Series(np.concatenate(data)).duplicated(keep=False).to_numpy()
    return (
        _AcrossPartitions(clusters % _MOST_CLUSTERS, repeated, truth),
        offsets_of(np.array(list(map(len, data)))),
        len(names),
    )


def _summarise(
    parts: Mapping[str, Sequence[Path]],
    offsets: Ints,
    across: _AcrossPartitions,
    staging: Path,
    made_with: dict[str, Any],
) -> Path:
    frames = {name: read_frame(paths, _COLUMNS[name].split()) for name, paths in parts.items()}
    refits = Refits.of(frames.pop("audit"), made_with["alpha"])
    verdicts = verdicts_of(refits).assign(
        repeated_labels=frames["analyses"]["repeated_labels"], repeated_data=across.repeated_data
    )
    verdicts.insert(0, "analysis_id", frames["analyses"]["analysis_id"])
    for part, (start, end) in zip(parts["analyses"], pairwise(offsets), strict=True):
        write_part(staging / "verdicts" / part.name, verdicts[start:end], made_with)
    results = Results(
        **frames, verdicts=verdicts, refits=refits, clusters=across.clusters, truth=across.truth
    )
    path = staging / f"{parts['analyses'][0].stem}.json"
    write_text(path, tallies_to_json(tally(results, made_with["alpha"], made_with["bias_alpha"])))
    return path
