"""`trimfill compare`."""

from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from trimfill.cli import options
from trimfill.text import aligned, counted, printable


def command(
    first: Annotated[Path, typer.Argument(metavar="A", help="The output folder of one run.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="That of another.")],
    tolerance: Annotated[
        float, typer.Option(min=0, help="The relative difference below which numbers are equal.")
    ] = 1e-9,
    limit: Annotated[int, typer.Option(min=0, help="The most meta-analyses to list; --json lists all.")] = 50,
    json: options.Json = False,
) -> None:
    """Show which meta-analyses differ between two runs.

    The exit status is 1 if any does.
    """
    from trimfill.runs.comparison import changed_settings, differences
    from trimfill.runs.finished import FinishedRun

    runs = FinishedRun.at(first), FinishedRun.at(second)
    settings, (found, total) = changed_settings(*runs), differences(*runs, tolerance)
    if json:
        print(dumps({"settings": settings, "compared": total, "differences": found}, indent=2))
    else:
        lines = [f"setting {key}: {a} in A, {b} in B" for key, (a, b) in settings.items()]
        rows = [[analysis, "; ".join(how)] for analysis, how in list(found.items())[:limit]]
        lines += [aligned(rows, left=(0, 1))] if rows else []
        lines += [f"and {len(found) - limit:,} more"] if len(found) > limit else []
        compared = counted(total, "meta-analysis", "meta-analyses")
        lines += [f"{len(found):,} of {compared} differ." if found else f"The runs agree on all {compared}."]
        print(printable("\n".join(lines)))
    if found:
        raise typer.Exit(1)
