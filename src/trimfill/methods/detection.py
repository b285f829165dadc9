"""What each instrument would show, had some of the non-significant studies been suppressed."""

from dataclasses import replace
from itertools import count, islice

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Ints
from trimfill.kernels import codes
from trimfill.kernels.streams import stream_states
from trimfill.kernels.twins import draw_uniforms
from trimfill.methods.batch import Batch, offsets_of
from trimfill.methods.bias_table import egger_p
from trimfill.methods.caliper import beside_step, z_counts
from trimfill.methods.controls import findings_of
from trimfill.methods.findings import FINDINGS, PUBLISHED_PERCENTS, Judge
from trimfill.methods.fits import fit_batch, pooled_of
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import Trials, part_of
from trimfill.methods.twins import renamed, twins_of

Corpus = tuple[Batch, Trials]
_TWINS_TO_AN_ATTEMPT = 10
_OF_L0 = [FINDINGS.index(name) for name in ("imputes", "loses_significance")]


def is_sampled(ids: pd.Series, share: float, seed: int) -> Flags:
    """About that share of the meta-analyses, each chosen by its own id and the seed."""
    return np.asarray(stream_states(seed, "sample", ids.tolist())[:, 0] / 2.0**64 <= share)


def copies_of(batch: Batch, trials: Trials, copies: int) -> Corpus:
    """Every meta-analysis, then every one again. Each copy has random numbers of its own."""
    rows = np.tile(np.arange(len(batch.yi)), copies)
    ids = pd.Index(np.concatenate([renamed(batch, f"copy {copy}").ids for copy in range(copies)]))
    offsets, sides = offsets_of(np.tile(batch.sizes, copies)), np.tile(batch.given_sides, copies)
    copied = Batch(ids, offsets, batch.yi[rows], batch.vi[rows], sides, np.arange(len(rows)))
    return copied, replace(trials.of_studies(rows), measures=np.tile(trials.measures, copies))


def suppressed_twins(batch: Batch, trials: Trials, options: FitOptions, seed: int) -> list[Corpus]:
    """A twin for each of PUBLISHED_PERCENTS. They share their draws, and so differ by suppression alone.

    A study that is not significant in the direction of θ gets through with that chance, or is drawn again.
    """
    direction = np.where(pooled_of(batch, options)[batch.owners, codes.THETA] < 0, -1, 1)
    chances = np.array(PUBLISHED_PERCENTS)[:, None] / 100
    # These are by level of publication, then by study.
    pending = np.ones((len(chances), len(batch.yi)), bool)
    (yi, vi), tables = np.empty((2, *pending.shape)), np.full((*pending.shape, 4), np.nan)
    for attempt in count():
        # Most meta-analyses are soon complete, and are then drawn no more.
        if not (incomplete := batch.count(np.asarray(pending.any(axis=0))) > 0).any():
            break
        part = renamed(part_of(batch, incomplete), f"attempt {attempt}")
        its_trials = replace(trials.of_studies(part.rows), measures=trials.measures[incomplete])
        states, luck = stream_states(seed, "publication", part.ids.tolist()), np.empty(len(part.yi))
        waiting, signs = pending[:, part.rows], direction[part.rows]
        for twin, redrawn in islice(twins_of(part, its_trials, options, seed), _TWINS_TO_AN_ATTEMPT):
            draw_uniforms(part.offsets, states, luck)
            taken = waiting & ((signs * twin.yi >= codes.STEP * np.sqrt(twin.vi)) | (luck <= chances))
            level, row = np.nonzero(taken)
            yi[level, part.rows[row]], vi[level, part.rows[row]] = twin.yi[row], twin.vi[row]
            for of_measure, drawn in redrawn.values():
                level, row = np.nonzero(taken[:, of_measure.rows])
                tables[level, part.rows[of_measure.rows[row]]] = drawn.tables[row]
            waiting &= ~taken
        pending[:, part.rows] = waiting
    named = renamed(batch, "published")
    return [
        (replace(named, yi=y, vi=v), replace(trials, tables=t))
        for y, v, t in zip(yi, vi, tables, strict=True)
    ]


def readings(
    corpus: Corpus, options: FitOptions, twins: int, alpha: float, bias_alpha: float, seed: int
) -> tuple[Ints, Ints]:
    """What the instruments read in each meta-analysis, and the sum of that over its twins.

    The columns are L0's `imputes` and `loses_significance`, Egger's rejection, and the caliper's two counts.
    """
    judge, every_study = Judge(alpha, corpus[0].largest), np.ones(len(corpus[0].yi), bool)

    def read(batch: Batch) -> Ints:
        found = findings_of(batch, fit_batch(batch, options), judge)[_OF_L0, codes.L0]
        return np.column_stack(
            [*found, egger_p(batch) < bias_alpha, beside_step(z_counts(batch, every_study))]
        )

    of_twins = [read(twin.batch) for twin in islice(twins_of(*corpus, options, seed), twins)]
    return read(corpus[0]), np.sum(of_twins, axis=0)
