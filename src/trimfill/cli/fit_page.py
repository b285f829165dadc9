"""`trimfill fit --html`: give one meta-analysis the tables that a run would, and write its page."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from trimfill.cli.fit_output import Fitted
from trimfill.cli.picking import Picked, note
from trimfill.engine.datasets import read_frame
from trimfill.engine.files import write_text
from trimfill.errors import TrimfillError
from trimfill.methods.adjustments import adjustments_table
from trimfill.methods.audit import audit_table
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.catalogue import METHODS, methods_of
from trimfill.methods.choices import Refits, verdicts_of
from trimfill.methods.fits import fit_batch, fits_table
from trimfill.methods.robma import robma_table
from trimfill.report import explorer, templates
from trimfill.runs.finished import FinishedRun, is_run

_BIAS_ALPHA = 0.1


def save_page(one: Fitted, picked: Picked, source: Path, path: Path, eform: bool, text: str) -> None:
    """`text` is what a reader sees without JavaScript."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise TrimfillError(f"{path}: a page's name must end in .html")
    run, first = FinishedRun.at(source) if is_run(source) else None, one.fits[0]
    settings = {"alpha": round(1 - first.level / 100, 12), "bias_alpha": _BIAS_ALPHA} | picked.settings
    settings |= asdict(one.options) | {"resamples": first.resamples, "seed": first.seed}
    frames = _frames(one, picked, settings)
    if run and settings.get("methods"):
        frames["adjustments"] = _with_own_methods(frames["adjustments"], run, one, picked)
    tables = {name: pa.Table.from_pandas(frame, preserve_index=False) for name, frame in frames.items()}
    estimators = [fit.estimator for fit in one.fits]
    columns = explorer.columns(tables, settings, estimators, cautions=[[each] for each in one.cautions])
    page = templates.render(
        "single.html",
        analysis_id=first.analysis_id,
        mark="Simulated data. " if run and run.manifest["simulated"] else "",
        left_out=len(picked.studies) - len(one.studies),
        text=text,
        data=explorer.pack([columns], settings, estimators, eform=eform),
    )
    write_text(path, page)


def _frames(one: Fitted, picked: Picked, settings: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    # The options hold the side, whatever the studies say.
    studies, options = one.studies.drop(columns=["side", "benefit_side"], errors="ignore"), one.options
    batch = batch_of_frame(studies)
    fits, audit = fits_table(batch, fit_batch(batch, options), options), audit_table(batch, options)
    chosen = fits["estimator"].isin([fit.estimator for fit in one.fits])
    frames = {
        "analyses": picked.analyses.assign(n=len(studies), measure=one.measure),
        "studies": studies,
        "fits": fits[chosen].assign(side_rule=options.side_rule),
        "p_values": pd.DataFrame(
            [(fit.p_resampled, fit.p_redrawn) for fit in one.fits], None, ["p_resampled", "p_redrawn"], float
        ),
        "audit": audit,
        "verdicts": verdicts_of(Refits.of(audit, settings["alpha"])).assign(
            repeated_labels=picked.analyses["repeated_labels"].to_numpy(), repeated_data=False
        ),
        "adjustments": adjustments_table(batch, studies, options, methods_of({}, "adjustments")),
    }
    if one.adjustments:
        frames["robma"] = pd.DataFrame([one.adjustments.average.to_dict()])
    elif settings.get("robma", True):
        frames["robma"] = robma_table(batch, studies, options, one.prior_scale)
    return frames


def _with_own_methods(built_in: pd.DataFrame, run: FinishedRun, one: Fitted, picked: Picked) -> pd.DataFrame:
    """A user's code is never loaded from a run, so its stored estimates count only where they still hold."""
    columns = ["analysis_id", *explorer.columns_of("adjustments")]
    parts = (read_frame([part], columns) for part in run.parts("adjustments"))
    stored = pd.concat(part[part["analysis_id"] == one.fits[0].analysis_id] for part in parts)
    own = stored[~stored["method"].isin(METHODS)]
    as_run = len(one.studies) == len(picked.studies) and one.options.level == picked.settings["level"]
    if as_run and (own["favoured"] == built_in["favoured"].iloc[0]).all():
        return pd.concat([built_in[columns], own])
    note("the page leaves out the run's own methods, whose stored estimates are for other options")
    return built_in
