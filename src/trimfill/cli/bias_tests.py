"""`trimfill bias-tests`."""

from json import dumps
from textwrap import fill
from typing import Annotated, Any

from typer import Context, Option

from trimfill.cli import options
from trimfill.cli.assignments import reading_flags
from trimfill.kernels.codes import TABLE_TESTS
from trimfill.text import aligned, format_p

_WIDTH = 100
_ON_TABLES = dict.fromkeys(("as_rank", "as_reg", "as_reg_het"), "arcsine differences")
_ON_TABLES |= dict.fromkeys(("score", "count"), "the 2×2 cells")


def command(
    context: Context,
    file: options.File,
    resamples: Annotated[int, Option(help="With 0, theoretical P values only, and no hybrid.")] = 10_000,
    seed: options.Seed = None,
    tests: Annotated[
        str | None, Option(help="The tests to run and combine, with commas between.  [default: all]")
    ] = None,
    hybrid_from: Annotated[
        str, Option(help="The P values that the hybrid combines: resampled or theoretical.")
    ] = "resampled",
    scheme: Annotated[
        str | None,
        Option(
            help="Resample effects (generic), new 2x2 trials (tables), or as Lin does (binary). "
            "The default, auto, is tables for 2x2 data."
        ),
    ] = None,
    estimator: Annotated[str, Option(help="The estimator of the trimfill test.")] = "R0",
    side: options.Side = None,
    analysis: options.Analysis = None,
    by: options.By = None,
    json: options.Json = False,
    unit: options.Unit = "subgroup",
    column: options.Columns = None,
    measure: options.Measure = None,
    aggregate: options.Aggregate = None,
    ratio: options.Ratio = None,
    ci_level: options.CiLevel = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
) -> None:
    """Run Lin's 16 tests of publication bias, and the hybrid test."""
    from trimfill.cli.picking import pick
    from trimfill.methods.bias import bias_tests
    from trimfill.methods.effect_sizes import BINARY
    from trimfill.methods.options import DEFAULT_SEED
    from trimfill.single.cautions import few_studies

    picked = pick(file, analysis, by, reading_flags(context.params))
    blocks, records = [], []
    for heading, studies in picked.each():
        # A run's scheme for 2x2 data leaves other data to the generic one.
        has_tables = studies["events1"].notna().all() and studies["measure"].iloc[0] in BINARY
        inherited = picked.settings.get("scheme", "auto") if has_tables else "auto"
        results = bias_tests(
            studies if side in (None, "benefit") else studies.drop(columns="side"),
            resamples=resamples,
            seed=picked.settings.get("seed", DEFAULT_SEED) if seed is None else seed,
            tests=tests,
            hybrid_from=hybrid_from,
            scheme=scheme or inherited,
            estimator=estimator,
            side=side or picked.settings.get("side"),
        )
        rows = results.astype(object).where(results.notna(), None).to_dict("records")
        records += [{"analysis_id": studies["analysis_id"].iloc[0], **row} for row in rows]
        # The tests for 2×2 tables go back to the cells, so another measure cannot head them.
        measure = studies["measure"].iloc[0]
        other = measure if has_tables and measure != "logOR" else ""
        title = heading.removesuffix(f"({other})") + "(2×2 tables)" if other else heading
        parts = [f"{title}\n{len(studies):,} studies, {resamples:,} resamples"]
        parts.append(_as_text(rows, other))
        if caution := few_studies(len(studies)):
            parts.append(fill(f"Warning: {caution}", _WIDTH))
        blocks.append("\n\n".join(parts))
    print(dumps(records, indent=2) if json else "\n\n\n".join(blocks))


def _computed_on(test: str, measure: str) -> str:
    if not measure or test == "hybrid":
        return ""
    return f"on {_ON_TABLES.get(test, 'log odds ratios') if test in TABLE_TESTS else measure}"


def _as_text(results: list[dict[str, Any]], measure: str) -> str:
    """With a `measure`, each row says what it was computed on."""

    def decimals(value: float | None) -> str:
        return "" if value is None else f"{value:.3f}"

    rows = [["Test", "Statistic", "P, theoretical", "P, resampled", "MC error", ""]]
    for row in results:
        p_values = format_p(row["p_theoretical"]), format_p(row["p_resampled"])
        remark = row["reason"] or _computed_on(row["test"], measure)
        rows.append([row["test"], decimals(row["statistic"]), *p_values, decimals(row["p_mc_se"]), remark])
    return aligned(rows, left=(0, 5))
