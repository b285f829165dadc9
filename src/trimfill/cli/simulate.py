"""`trimfill simulate`."""

from typing import Annotated

from typer import Argument, Option

from trimfill.cli import options


def command(
    study: Annotated[str, Argument(help="duval-tweedie or lin.", show_default=False)],
    replications: Annotated[int | None, Option(help="Meta-analyses in each cell.")] = None,
    out: options.Out = None,
    cores: options.Cores = "all",
    configfile: options.ConfigFile = None,
    changes: options.Changes = None,
    profile: options.Profile = None,
    dry_run: options.DryRun = False,
) -> None:
    """Rerun Duval and Tweedie's or Lin's simulation study.

    The designs are settings, as in --set 'lin.studies=[10, 30]'; `trimfill config` lists them.
    """
    from trimfill.cli.workflow import launch, settings_from
    from trimfill.methods.options import choose

    target = choose("study", study, ("duval-tweedie", "lin"), {"duval_tweedie": "duval-tweedie"}).replace(
        "-", "_"
    )
    given: dict[str, object] = {"out": str(out)} if out else {}
    if replications is not None:
        given[target] = {"replications": replications}
    launch(
        settings_from(configfile, changes, given, usual_out="results/simulations"),
        target,
        cores,
        profile,
        dry_run,
    )
