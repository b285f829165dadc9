"""The data that the pages show of meta-analyses: a JSON header and typed arrays, gzipped, in base 64."""

import base64
import gzip
import json
import struct
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill import __version__
from trimfill.arrays import Floats, Ints
from trimfill.corpus.groups import MISSING, in_order
from trimfill.kernels import codes
from trimfill.methods.batch import NO_SIDE, Batch, offsets_of
from trimfill.methods.catalogue import METHODS, REASONS
from trimfill.methods.choices import CHOICES, POSITION, REFIT_COLUMNS, Refits
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.fits import residuals_of
from trimfill.report.references import REFERENCES
from trimfill.single import comparison, display
from trimfill.single.cautions import FIT_COLUMNS, Cases, Sentences, every_caution

# With `explorer_limit`, this keeps the page under 15 MB.
MOST_STUDIES = 400_000
_LONGEST_TEXT = 300
# Wald's intervals are symmetric, so the page works out their upper limits.
_POOLED = ("theta", "ci_low", "p_theta", "tau2", "i2", "p_q")
_FILLED = (*(f"{name}_adj" for name in _POOLED), "theta_trimmed")
# The columns that the page gets as they are.
_KEPT = {
    "analyses": ("analysis_id", "review", "outcome_name", "subgroup", "measure", "n"),
    "studies": ("study", "yi"),
    "fits": ("side", "status", "k0", "iterations", "q0_revised"),
    "p_values": ("p_resampled", "p_redrawn"),
    "audit": (),
    "verdicts": (
        *("verdict", "changes_under", "conclusion", "changed_refits"),
        *("outliers", "repeated_labels", "repeated_data", "side_rules_disagree"),
    ),
    "adjustments": ("method", "favoured", "reason", "theta", "ci_low", "p_theta"),
    "robma": (
        *("theta", "ci_low", "ci_high", "prob_effect", "prob_effect_no_bias", "prob_bias"),
        *("prior_scale", "prior_scale_rule", "reason"),
    ),
}
_ALSO_READ = {
    "studies": ("vi",),
    "fits": ("trace", *_POOLED, *_FILLED, *FIT_COLUMNS),
    "audit": REFIT_COLUMNS,
}
_SETTINGS = ("level", "alpha", "bias_alpha", "resamples", "seed")

# Flat arrays, named `dataset.column`: text in Arrow, and numbers in NumPy.
Columns = dict[str, Any]


def columns_of(dataset: str, filters: Sequence[str] = ()) -> list[str]:
    """What to read. `filters` are further columns of `analyses`."""
    more = filters if dataset == "analyses" else _ALSO_READ.get(dataset, ())
    return list(dict.fromkeys([*_KEPT[dataset], *more]))


def most_sensitive(changed_refits: Ints, n: Ints, limit: int) -> Ints:
    """The positions of the meta-analyses to show: all, or those whose conclusion most refits change."""
    ranked = np.argsort(-changed_refits, kind="stable")[:limit]
    return np.sort(ranked[np.cumsum(n[ranked]) <= MOST_STUDIES])


def columns(
    tables: Mapping[str, pa.Table],
    settings: Mapping[str, Any],
    estimators: Sequence[str] = codes.ESTIMATORS,
    filters: Sequence[str] = (),
    cautions: Sequence[Sentences] | None = None,
) -> Columns:
    """What the page needs of some meta-analyses. The audit has every estimator, whatever the fits have."""
    found = {
        f"{name}.{column}": _flat(table[column]) for name, table in tables.items() for column in _KEPT[name]
    }
    for name, values in found.items():
        if isinstance(values, pa.Array) and name != "analyses.analysis_id":
            found[name] = pc.utf8_slice_codeunits(values, 0, _LONGEST_TEXT)
    found |= {f"filters.{name}": _flat(tables["analyses"][name]) for name in filters}
    found["studies.se"] = _float32(np.sqrt(tables["studies"]["vi"].to_numpy()))
    found |= _pooled(tables["fits"], len(estimators))

    audit = tables["audit"].select(REFIT_COLUMNS).to_pandas(use_threads=False)
    refits = Refits.of(audit, settings["alpha"])
    found |= _audit(tables["audit"], refits)
    fits = {name: tables["fits"][name].to_numpy().reshape(-1, len(estimators)) for name in FIT_COLUMNS}
    if cautions is None:
        cases = _cases(tables, found["studies.study"], fits, refits, settings["pool_method"])
        cautions = every_caution(cases)
    models = settings["iter_method"], settings["pool_method"]
    sides = (fits[name][:, 0].tolist() for name in ("side", "side_rule", "side_undetermined"))
    methods = list(map(cache(partial(display.sentence_on_methods, estimators, *models)), *sides))
    sentences = {"analyses.methods": methods} | {f"cautions.{i}": each for i, each in enumerate(cautions)}
    return found | {name: pa.array(each, pa.large_string()) for name, each in sentences.items()}


@np.errstate(over="ignore")
def _float32(values: Floats) -> Any:
    return values.astype("<f4")


def _flat(column: pa.ChunkedArray) -> Any:
    if pa.types.is_floating(column.type):
        return _float32(column.to_numpy())
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column.to_numpy().astype(np.uint32)
    return column.cast(pa.large_string()).fill_null("").combine_chunks()


def _pooled(fits: pa.Table, estimators: int) -> Columns:
    """The observed effect comes once, and a filled one only where studies were imputed."""
    imputes = fits["k0"].to_numpy() > 0
    return {
        "fits.trace": _flat(pc.list_flatten(fits["trace"])),
        **{f"observed.{name}": _float32(fits[name].to_numpy()[::estimators]) for name in _POOLED},
        **{f"filled.{name}": _float32(fits[name].to_numpy()[imputes]) for name in _FILLED},
    }


def _audit(audit: pa.Table, refits: Refits) -> Columns:
    """Most refits equal the fit as run, so only the others bring their numbers."""
    theta, p = (audit[name].to_numpy().reshape(refits.k0.shape) for name in ("theta_adj", "p_theta_adj"))
    differs = (theta != theta[..., :1]) | (p != p[..., :1]) | refits.changes_k0
    differs[..., POSITION["baseline"]] = True
    flags = (refits.possible, refits.forced, refits.on_right, refits.changes_conclusion, differs)
    return {
        "audit.flags": sum(flag.ravel().astype(np.uint8) << bit for bit, flag in enumerate(flags)),
        "audit.k0": refits.k0[differs],
        "audit.theta_adj": _float32(theta[differs]),
        # The page shows three decimals. 0 stands for less than 0.001.
        "audit.p_thousandths": np.where(p >= 0.001, np.round(1000 * p), 0)[differs].astype(np.uint16),
    }


def _cases(
    tables: Mapping[str, pa.Table],
    labels: pa.Array,
    fits: Mapping[str, Any],
    refits: Refits,
    pool_method: str,
) -> Cases:
    n, has_outlier = tables["analyses"]["n"].to_numpy(), refits.outliers > 0
    yi, vi = (tables["studies"][name].to_numpy().copy() for name in ("yi", "vi"))
    batch = Batch(pd.RangeIndex(len(n)), offsets_of(n), yi, vi, np.full(len(n), NO_SIDE), np.arange(len(yi)))
    residuals, rows = np.zeros(len(yi)), np.repeat(has_outlier, n)
    if rows.any():
        some = replace(batch, offsets=offsets_of(n[has_outlier]), yi=yi[rows], vi=vi[rows])
        residuals[rows] = residuals_of(some, pool_method)
    on_right = refits.on_right[:, 0, [POSITION["side_auto"], POSITION["side_egger"]]]
    measures = tables["analyses"]["measure"].to_pylist()
    return Cases(batch, codes.ESTIMATORS, fits, pool_method, measures, on_right, labels, residuals)


def pack(
    pieces: Sequence[Columns],
    settings: Mapping[str, Any],
    estimators: Sequence[str] = codes.ESTIMATORS,
    eform: bool = False,
) -> str:
    """A text column becomes its distinct values, and an array of positions among them."""
    arrays, words = {}, {}
    for name, first in pieces[0].items():
        if isinstance(first, pa.Array):
            encoded = pa.concat_arrays([piece[name] for piece in pieces]).dictionary_encode()
            values, words[name] = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        else:
            values = np.concatenate([piece[name] for piece in pieces])
        if values.dtype.kind != "f":
            values = values.astype(np.min_scalar_type(values.max()).newbyteorder("<"))
        arrays[name] = values
    header = {
        "arrays": [[name, values.dtype.name, values.size] for name, values in arrays.items()],
        "words": words,
        "filters": [[name, in_order(words[name])] for name in words if name.startswith("filters.")],
        "estimators": estimators,
        "settings": {key: settings[key] for key in _SETTINGS},
        "z": NormalDist().inv_cdf(0.5 + settings["level"] / 200),
        "scales": {name: _scale(name, eform) for name in words["analyses.measure"]},
        **_vocabulary(),
    }
    text = json.dumps(header, ensure_ascii=False).encode()
    contents = [struct.pack("<I", len(text)), text, *(values.tobytes() for values in arrays.values())]
    packed = gzip.compress(b"".join(contents), 1, mtime=0)
    return base64.b64encode(packed).decode()


def _scale(measure: str, eform: bool) -> dict[str, Any]:
    """`natural` names the way from the scale of the analysis to the one that is shown."""
    scale = display.scale_of((measure != "generic" or eform) and measure)
    natural = scale.to_natural.__name__.strip("_") if scale.to_natural else "same"
    words = {"label": scale.label, "axis": scale.axis, "analysed": MEASURES[measure].title}
    return words | {"natural": natural, "fromTrials": MEASURES[measure].is_binary or measure == "SMD"}


def _vocabulary() -> dict[str, Any]:
    """The words that the page shares with the tables and the command line."""
    return {
        "auditedEstimators": codes.ESTIMATORS,
        "choices": list(CHOICES.items()),
        "methods": [
            [name, {"title": it.title, "phrase": it.phrase, "source": it.source}]
            for name, it in METHODS.items()
        ],
        "reasons": REASONS,
        "priorScaleSources": comparison.PRIOR_SCALE_SOURCES,
        "averageCaveat": comparison.AVERAGE_CAVEAT,
        "references": REFERENCES,
        "missing": MISSING,
        "version": __version__,
    }
