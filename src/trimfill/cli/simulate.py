"""`trimfill simulate`."""

from typing import Annotated

from typer import Argument, Option

from trimfill.cli import options
from trimfill.simulations import STUDIES, public_name

_NAMES = {study: public_name(study) for study in STUDIES}


def command(
    study: Annotated[str, Argument(help=f"One of {', '.join(_NAMES.values())}.", show_default=False)],
    replications: Annotated[int | None, Option(help="Meta-analyses in each cell.")] = None,
    out: options.Out = None,
    cores: options.Cores = "all",
    configfile: options.ConfigFile = None,
    changes: options.Changes = None,
    profile: options.Profile = None,
    dry_run: options.DryRun = False,
) -> None:
    """Rerun a published simulation study.

    The designs are settings, as in --set 'lin.studies=[10, 30]'; `trimfill config` lists them.
    """
    from trimfill.cli.workflow import launch, settings_from
    from trimfill.methods.options import choose

    target = choose("study", study, _NAMES.values(), _NAMES).replace("-", "_")
    given: dict[str, object] = {"out": str(out)} if out else {}
    if replications is not None:
        given[target] = {"replications": replications}
    settings = settings_from(configfile, changes, given, usual_out="results/simulations")
    launch(settings, target, cores, profile, dry_run)
