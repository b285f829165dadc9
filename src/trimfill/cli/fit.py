"""`trimfill fit`."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from trimfill.cli import options
from trimfill.cli.assignments import reading_flags


def command(
    context: Context,
    file: options.File,
    estimator: Annotated[
        list[str] | None,
        Option(help="R0, L0 or Q0; or run, linear, quadratic. Repeatable.  [default: all three]"),
    ] = None,
    side: options.Side = None,
    method: Annotated[
        str | None,
        Option(
            help="The between-study variance: EE, DL (default), REML, ML, PM, SJ, HE or HS; or Stata's names."
        ),
    ] = None,
    iter_method: Annotated[str | None, Option(help="The method for trimming, if it differs.")] = None,
    pool_method: Annotated[
        str | None, Option(help="The method for the pooled effects, if it differs.")
    ] = None,
    preset: Annotated[
        str | None, Option(help="Do as shi-lin (default), metafor, stata or meta does.")
    ] = None,
    level: Annotated[float | None, Option(help="The confidence level.  [default: 95]")] = None,
    max_iter: Annotated[int | None, Option(help="The most passes.  [default: 100]")] = None,
    resamples: Annotated[
        int | None, Option(help="Resamples for the P values of k0.  [default: 1000; none past 2,000 studies]")
    ] = None,
    seed: options.Seed = None,
    analysis: options.Analysis = None,
    by: options.By = None,
    without_outliers: Annotated[
        bool, Option("--without-outliers", help="Leave out the outlying studies.")
    ] = False,
    adjustments: Annotated[
        bool,
        Option("--adjustments", help="Also show the other adjustments and the Bayesian model average."),
    ] = False,
    prior_scale: Annotated[
        float | None,
        Option(help="For the model average, one unit of Cohen's d on the effects' scale."),
    ] = None,
    eform: Annotated[
        bool,
        Option("--eform", help="Show effects on their natural scale: ratios, correlations or proportions."),
    ] = False,
    details: Annotated[
        bool, Option("--details", help="Also print the passes, imputed studies and residuals.")
    ] = False,
    json: options.Json = False,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Save one self-contained page that answers for it.")
    ] = None,
    funnel: Annotated[
        Path | None, Option(metavar="FILE", help="Save funnel plots as .png, .svg or .pdf.")
    ] = None,
    forest: Annotated[
        Path | None, Option(metavar="FILE", help="Save a forest-style plot of every adjustment, likewise.")
    ] = None,
    pair: Annotated[
        bool, Option("--pair", help="Start the funnel plots with the funnel before filling.")
    ] = False,
    contours: Annotated[bool, Option("--contours", help="Shade the funnel plots by significance.")] = False,
    y_axis: Annotated[str, Option(help="The funnel plots' vertical axis: se or precision.")] = "se",
    unit: options.Unit = "subgroup",
    column: options.Columns = None,
    measure: options.Measure = None,
    aggregate: options.Aggregate = None,
    ratio: options.Ratio = None,
    ci_level: options.CiLevel = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
) -> None:
    """Trim and fill one meta-analysis, or each one in a file.

    From a finished run, the run's own settings are the defaults, so the numbers are those of its tables.
    """
    from trimfill.cli import fit_output
    from trimfill.cli.picking import pick

    picked = pick(file, analysis, by, reading_flags(context.params))
    if html or funnel or forest:
        fit_output.require_one(picked, "--html" if html else "--funnel" if funnel else "--forest")
    adjust = adjustments or bool(forest) or prior_scale is not None
    fitted = fit_output.fit_each(picked, estimator, context.params, without_outliers, adjust)
    if funnel:
        fit_output.save_funnels(fitted[0], funnel, y_axis, contours, eform, pair)
    if forest:
        fit_output.save_forest(fitted[0], forest, eform)
    texts = (fit_output.as_text(each, eform, details) for each in fitted)
    text = "\n\n\n".join(texts) if html or not json else ""
    if html:
        from trimfill.cli.fit_page import save_page

        save_page(fitted[0], picked, file, html, eform or bool(ratio) or picked.holds_ratios, text)
    print(fit_output.as_json(fitted) if json else text)
