"""`trimfill run`."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from trimfill.cli import options
from trimfill.cli.assignments import as_command, reading_flags
from trimfill.errors import TrimfillError
from trimfill.layout import ACCOUNTS


def command(
    context: Context,
    inputs: Annotated[
        list[Path] | None, Argument(help="Review files, tables, or folders of them.", show_default=False)
    ] = None,
    corpus: Annotated[
        str | None,
        Option(metavar="NAME", help="simulated (offline), or pairwise70 or fields (real, downloaded)."),
    ] = None,
    out: options.Out = None,
    cores: options.Cores = "all",
    configfile: options.ConfigFile = None,
    changes: options.Changes = None,
    profile: options.Profile = None,
    dry_run: options.DryRun = False,
    column: options.Columns = None,
    measure: options.Measure = None,
    aggregate: options.Aggregate = None,
    ratio: options.Ratio = None,
    ci_level: options.CiLevel = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
) -> None:
    """Run the whole study: ingest, fits, P values, audit and report.

    Without INPUTS or --corpus it uses the simulated corpus, and touches no network. Run again, it redoes only
    what has changed.
    """
    from trimfill.cli.workflow import launch, settings_from

    given = reading_flags(context.params) | ({"out": str(out)} if out else {})
    if inputs or corpus:
        given |= {"inputs": [str(path) for path in inputs or ()], "corpus": corpus}
    settings = settings_from(configfile, changes, given)
    try:
        launch(settings, "manifest", cores, profile, dry_run)
    except TrimfillError as error:
        raise TrimfillError(_with_commands(str(error), settings.out)) from None


def _with_commands(message: str, out: Path) -> str:
    """Turn the advice in a reader's refusal into a whole command, which the rule could not know."""
    from trimfill.corpus.accounts import failures
    from trimfill.corpus.inventory import Inventory

    with contextlib.suppress(OSError, ValueError):
        for account in failures(Inventory.at(out / ACCOUNTS).accounts):
            message = message.replace(account.explanation(), account.explanation(as_command))
    return message
