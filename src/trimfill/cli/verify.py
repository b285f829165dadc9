"""`trimfill verify`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from trimfill.text import counted, printable


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a finished run.")],
) -> None:
    """Check a finished run against its manifest.

    The exit status is 1 if an input, an output or a setting differs. If the installed code is not the code
    that made the run, it says so, and that is no failure.
    """
    from trimfill.runs.finished import FinishedRun
    from trimfill.runs.verification import code_notice, discrepancies

    run = FinishedRun.at(folder)
    if notice := code_notice(run):
        print(printable(f"note: {notice}"), file=sys.stderr)
    if found := list(discrepancies(run)):
        print(printable("\n".join([*found, f"{counted(len(found), 'difference')} from the manifest."])))
        raise typer.Exit(1)
    inputs, outputs = (counted(len(run.manifest[f"{kind}s"]), kind) for kind in ("input", "output"))
    print(f"{inputs}, {outputs} and the settings match the manifest.")
