"""The data behind the report's explorer, packed: a JSON header and typed arrays, gzipped, in base 64."""

import base64
import gzip
import json
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Ints
from trimfill.kernels import codes
from trimfill.methods.catalogue import METHODS, REASONS
from trimfill.methods.choices import CHOICES, Refits

# With `explorer_limit`, this keeps the page under 15 MB.
MOST_STUDIES = 400_000
_LONGEST_TEXT = 300
_TEXT = {
    "analyses": ("analysis_id", "review", "outcome_name", "subgroup", "measure", "outcome_type"),
    "studies": ("study",),
    "fits": ("side", "side_rule", "status"),
    "verdicts": ("verdict", "changes_under", "conclusion"),
    "adjustments": ("method", "favoured", "reason"),
}
# Every interval is symmetric, so the page works out its upper limit.
_POOLED = ("theta", "ci_low", "p_theta", "tau2", "i2", "p_q")
_REAL = {
    "studies": ("yi",),
    "fits": (*(name + suffix for name in _POOLED for suffix in ("", "_adj")), "theta_trimmed"),
    "p_values": ("p_resampled",),
    "audit": ("theta_adj", "p_theta_adj"),
    "adjustments": ("theta", "ci_low", "p_theta"),
}
_WHOLE = {
    "analyses": ("n",),
    "fits": ("k0", "iterations", "q0_revised"),
    "verdicts": ("changed_refits", "outliers", "repeated_labels", "repeated_data", "side_rules_disagree"),
}
_DERIVED_FROM = {"studies": ("vi",), "fits": ("trace",), "audit": ("forced", "n", "side", "k0")}


def columns_of(dataset: str) -> list[str]:
    return [column for kind in (_TEXT, _REAL, _WHOLE, _DERIVED_FROM) for column in kind.get(dataset, ())]


def most_sensitive(changed_refits: Ints, n: Ints, limit: int) -> Ints:
    """The positions of the meta-analyses to show: all, or those whose conclusion most refits change."""
    ranked = np.argsort(-changed_refits, kind="stable")[:limit]
    return np.sort(ranked[np.cumsum(n[ranked]) <= MOST_STUDIES])


def pack(frames: Mapping[str, pd.DataFrame], alpha: float) -> str:
    """Arrays are named `dataset.column`. A text column is its distinct values, and an array of positions."""
    arrays: dict[str, Any] = {}
    words = {}
    for dataset, columns in _TEXT.items():
        for column in columns:
            arrays[f"{dataset}.{column}"], distinct = pd.factorize(frames[dataset][column].fillna(""))
            words[f"{dataset}.{column}"] = (
                distinct if column == "analysis_id" else distinct.str[:_LONGEST_TEXT]
            ).tolist()
    arrays |= {
        f"{dataset}.{column}": frames[dataset][column].to_numpy(np.int64)
        for dataset in _WHOLE
        for column in _WHOLE[dataset]
    }
    refits = Refits.of(frames["audit"], alpha)
    arrays["fits.trace"] = np.concatenate(frames["fits"]["trace"].tolist())
    arrays["audit.k0"] = refits.k0
    arrays["audit.flags"] = (
        refits.possible + 2 * refits.forced + 4 * refits.on_right + 8 * refits.changes_conclusion
    )
    arrays["audit.conclusion"] = refits.conclusion + 1
    arrays = {
        name: values.astype(np.min_scalar_type(values.max()).newbyteorder("<"))
        for name, values in arrays.items()
    }
    with np.errstate(over="ignore"):
        arrays |= {
            f"{dataset}.{column}": frames[dataset][column].to_numpy("<f4")
            for dataset in _REAL
            for column in _REAL[dataset]
        }
        arrays["studies.se"] = np.sqrt(frames["studies"]["vi"]).to_numpy("<f4")

    layout = [[name, values.dtype.name, values.size] for name, values in arrays.items()]
    adjustments = frames["adjustments"]["method"].unique().tolist()
    titles = {name: name for name in adjustments} | {name: method.title for name, method in METHODS.items()}
    names = {"estimators": codes.ESTIMATORS, "adjustments": adjustments, "titles": titles, "reasons": REASONS}
    header = json.dumps({"arrays": layout, "words": words, "choices": CHOICES, **names}).encode()
    pieces = [struct.pack("<I", len(header)), header, *(values.tobytes() for values in arrays.values())]
    return base64.b64encode(gzip.compress(b"".join(pieces), 4, mtime=0)).decode()
