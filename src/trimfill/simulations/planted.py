"""Apply every method to meta-analyses with a planted bias, on each real one's design.

This is a question for the summary stage. The replications are tallied as they are drawn, and are not kept.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from trimfill.corpus.groups import SIZE_BANDS
from trimfill.kernels.adjustment_codes import SCENARIOS, TRUTHS
from trimfill.methods.adjustments import evidence_of
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.estimates import Evidence, side_by_side
from trimfill.methods.options import FIT_KEYS, fit_options
from trimfill.methods.own_methods import failure_notes, failures_of
from trimfill.methods.trials import trials_of
from trimfill.simulations.planting import Designs, plant
from trimfill.summaries.choices import I2_BANDS
from trimfill.summaries.planted import BIN, LAST_BIN, planted_methods
from trimfill.summaries.planted import tables as tables
from trimfill.summaries.summary import Rows, Summary, Tallies
from trimfill.summaries.tally import Tally

# A study costs at least this many times what it costs other questions, so even a small corpus is shared out.
EFFORT = 50


def tally(rows: Rows) -> Tallies:
    settings, fits = rows.settings, rows.frame("fits", "n theta se tau2 i2")
    n, theta, se, tau2, i2 = (rows.grid(fits[name])[:, 0] for name in ("n", "theta", "se", "tau2", "i2"))
    size, spread = np.digitize(n, list(SIZE_BANDS.values())) - 1, np.digitize(i2, list(I2_BANDS.values())) - 1
    bands, methods = np.array([rows.kind[:, 0], size, spread]), planted_methods(settings)
    options = fit_options(**{key: settings[key] for key in FIT_KEYS})
    # A side that was given for the real studies says nothing of these.
    by_rule = options if options.side in ("auto", "egger") else replace(options, side="auto")
    studies = rows.frame("studies", "analysis_id yi vi events1 n1 events2 n2 n measure")
    real, total = batch_of_frame(studies), Summary(rows.flow, settings)
    designs = Designs(real, trials_of(real, studies), theta, tau2)
    scales = evidence_of(real, studies, options, settings["prior_scale"]).prior_scales()
    for planted in plant(designs, settings["planted"], settings["seed"]):
        truth, origins = planted.true_effects[:, None], planted.origins
        estimates = side_by_side(Evidence(planted.batch, by_rule, scales[origins].copy), methods)
        bins = np.floor(np.arcsinh((estimates.theta - truth) / se[origins, None]) / BIN)
        # The axes are the grouping, the replication and the method.
        counted = partial(
            Tally.of,
            by=np.arange(len(bands))[:, None, None],
            band=bands[:, origins, None],
            scenario=SCENARIOS.index(planted.scenario),
            redrawn=planted.redrawn,
            truth=TRUTHS.index(planted.truth),
            method=np.arange(len(methods)),
        )
        rates = counted(
            covers=(estimates.ci_low <= truth) & (truth <= estimates.ci_high),
            significant=estimates.p_theta < settings["alpha"],
            stood_in=estimates.stood_in,
            has_trials=planted.redrawn & designs.have_trials[origins, None],
        )
        errors = counted(bin=np.clip(bins, -LAST_BIN, LAST_BIN))
        failures = failures_of(estimates.traceback, planted.batch.ids, methods)
        total.add({"planted": rates, "planted_errors": errors, "failures": failures})
    return total.tallies


def notes(summary: Summary) -> list[str]:
    return failure_notes(summary.tallies["failures"], " with a planted bias")
