"""`trimfill verify`."""

from pathlib import Path
from typing import Annotated

import typer

from trimfill.text import counted, printable


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a finished run.")],
) -> None:
    """Check a finished run against its manifest.

    The exit status is 1 if an input, an output or a setting differs.
    """
    from trimfill.runs.finished import FinishedRun
    from trimfill.runs.verification import discrepancies

    run = FinishedRun.at(folder)
    if found := list(discrepancies(run)):
        print(printable("\n".join([*found, f"{counted(len(found), 'difference')} from the manifest."])))
        raise typer.Exit(1)
    inputs, outputs = (counted(len(run.manifest[f"{kind}s"]), kind) for kind in ("input", "output"))
    print(f"{inputs}, {outputs} and the settings match the manifest.")
