"""Options that more than one command takes."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

File = Annotated[
    Path,
    Argument(
        help="A table, a review in any supported format, a folder, or a finished run.", show_default=False
    ),
]
Analysis = Annotated[
    str | None, Option(metavar="ID", help="Take one meta-analysis: its id, or a number such as 1.13.")
]
By = Annotated[
    str | None, Option(metavar="COLUMN", help="Take each level of this column as a meta-analysis.")
]
Side = Annotated[
    str | None,
    Option(
        help="Where studies are missing: left or right; by the rule auto (default) or egger; or benefit, "
        "which takes the side from a Cochrane review's graph labels."
    ),
]
Seed = Annotated[int | None, Option(help="Fixes the resamples.  [default: 1]")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]

Unit = Annotated[str, Option(help="In a Cochrane review, what one meta-analysis is: subgroup or outcome.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="ROLE=NAME",
        help="Name one of your columns, as in sei=spread or analysis_id=review+outcome. Repeatable.",
    ),
]
Measure = Annotated[
    str | None,
    Option(
        help="For 2x2 counts: OR (default), RR, RD, PETO, or review for each review's own. For means: MD "
        "(default), SMD or ROM. ZCOR for correlations, PLO for proportions, IRR for events and person-time. "
        "In a table with several kinds of data, it picks the kind."
    ),
]
Aggregate = Annotated[
    float | None,
    Option(metavar="RHO", help="Merge the rows of each study, taking this as their correlation, as in 0.6."),
]
Ratio = Annotated[
    bool | None,
    Option(
        "--ratio/--no-ratio", help="Whether a table's effects are ratios, to be logged.", show_default=False
    ),
]
CiLevel = Annotated[float | None, Option(help="The level of the intervals in a table.  [default: 95]")]
Decimal = Annotated[
    str | None, Option(help="The decimal mark, point or comma, where the file leaves it open.")
]
Encoding = Annotated[str | None, Option(help="For text that is neither Unicode nor Windows-1252.")]

Out = Annotated[Path | None, Option(metavar="DIR", help="The output folder.  [default: under results/]")]
Cores = Annotated[str, Option(metavar="N", help="The most cores to use.")]
ConfigFile = Annotated[
    Path | None, Option(metavar="FILE", help="A YAML file of settings; see `trimfill config`.")
]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change one setting. Repeatable.")
]
Profile = Annotated[str | None, Option(help="A Snakemake profile: slurm, or a folder of your own.")]
DryRun = Annotated[bool, Option("--dry-run", help="Say which stages would run, and run none.")]
