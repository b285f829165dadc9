"""Record what a run was made from and what it made, and word its closing message."""

import json
from pathlib import Path
from typing import Any

from trimfill.engine.context import Context
from trimfill.engine.files import write_text
from trimfill.fingerprints import file_checksum, fingerprint
from trimfill.layout import FORMAT_VERSION, MANIFEST, REPORT, STATE
from trimfill.stages import plan
from trimfill.stages.read import load_accounts
from trimfill.text import counted, printable
from trimfill.versions import versions

_MOST_LISTED = 10


def run(context: Context) -> str:
    settings, ingest = context.settings, context.receipt("select").facts
    stages = plan.before_manifest(settings)
    files = {name: record[2] for stage in stages for name, record in context.receipt(stage).files.items()}
    inputs = load_accounts(context)[1]
    if settings["sides"]:
        inputs.append(
            {
                "name": "the table of sides",
                "path": settings["sides"],
                "sha256": file_checksum(Path(settings["sides"])),
            }
        )
    manifest = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "seed": settings["seed"],
        "simulated": bool(ingest["simulated"]),
        "config": settings.values,
        "config_checksum": fingerprint(settings.values),
        "inputs": inputs,
        "notices": ingest["notices"],
        "outputs": {
            name: files[name]
            for name in sorted(files)
            if not name.startswith(STATE) and not Path(name).is_absolute()
        },
    }
    staged = context.staging() / MANIFEST
    write_text(staged, json.dumps(manifest, indent=1) + "\n")
    context.publish(staged)
    context.facts["closing"] = _closing(context, ingest)
    return ""


def _closing(context: Context, ingest: dict[str, Any]) -> str:
    paragraphs = [context.receipt("summaries").facts["table_3"]]
    if ingest["notices"] and context.settings["corpus"] != "simulated":
        paragraphs.append(_listing("Notes on the input:", ingest["notices"], MANIFEST))
    if ingest["failures"]:
        heading = f"The results lack {counted(len(ingest['failures']), 'file')} that could not be read:"
        paragraphs.append(_listing(heading, ingest["failures"], "exclusions/"))
    used = (
        f"{ingest['studies']:,} of {ingest['rows']:,} rows were analysed; "
        "tables/flow.md accounts for every file and row."
    )
    paragraphs.append(f"{used}\nThe results are in {context.out}; start with {REPORT}.")
    return printable("\n\n".join(paragraphs))


def _listing(heading: str, lines: list[str], rest: str) -> str:
    more = [f"and {len(lines) - _MOST_LISTED:,} more, in {rest}"] if len(lines) > _MOST_LISTED else []
    return "\n  ".join([heading, *lines[:_MOST_LISTED], *more])
