"""The side from a review's own labels, against the regression rules. No verdict of the audit rests on it."""

from itertools import product

import numpy as np

from trimfill.kernels import codes
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.fits import fit_batch, two_sided_p
from trimfill.methods.options import BENEFIT, FitOptions
from trimfill.summaries.summary import ANALYSES, ESTIMATOR, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, share, table

_NO_SHARE = Cell("", {"": None, "_percent": None})
_RULES = ("auto", "egger")
_CHANGES = {
    "side_differs": "Another side",
    "k0_differs": "Another k0",
    "significance_differs": "Another conclusion",
}


def tally(rows: Rows) -> Tallies:
    told = rows.frame("studies", "benefit_side")["benefit_side"].notna()
    if not told.any():
        return {}
    batch = batch_of_frame(rows.frame("studies", "analysis_id yi vi benefit_side")[told])
    keys = ("iter_method", "pool_method", "max_iter")
    results = []
    for side in (BENEFIT, *_RULES):
        fits = fit_batch(batch, FitOptions(side=side, **{key: rows.settings[key] for key in keys}))
        z = fits.adjusted[..., codes.THETA] / fits.adjusted[..., codes.SE]
        sides = np.broadcast_to(fits.side[:, None], z.shape)
        results.append([sides, fits.counts[..., codes.K0], two_sided_p(z) < rows.settings["alpha"]])
    # By rule, kind of change, meta-analysis and estimator.
    differs = np.array(results[1:]) != np.array(results[0])
    return {
        "benefit": Tally.of(
            rule=np.arange(len(_RULES))[:, None, None],
            estimator=np.arange(3),
            **{name: differs[:, index] for index, name in enumerate(_CHANGES)},
        )
    }


def tables(summary: Summary) -> list[Table]:
    rows, every = [], summary.flow.analyses
    for (rule, name), (code, estimator) in product(enumerate(_RULES), enumerate(codes.ESTIMATORS)):
        count, changes = 0, [_NO_SHARE] * len(_CHANGES)
        if "benefit" in summary.tallies:
            told = summary["benefit"].where(rule=rule, estimator=code)
            count, changes = told.total, [told.share(**{key: 1}) for key in _CHANGES]
        rows.append([name, estimator, every, share(count, every), share(every - count, every), *changes])
    columns = {"rule": "Against the rule", **ESTIMATOR, **ANALYSES}
    columns |= {"labels_tell": "The labels tell", "labels_do_not_tell": "They do not", **_CHANGES}
    note = (
        "With side: benefit, studies are missing on the side that does not favour the experimental group, by "
        'the review\'s own "Favours" labels. Where the labels do not tell, or there are none, auto decides. '
        "The last three columns count among those where they tell, whatever side a user gave. A conclusion "
        f"is whether the filled effect is significant at {summary.settings['alpha']:g}."
    )
    return [table("audit_benefit", "The side from the reviews' own labels", columns, rows, note)]
