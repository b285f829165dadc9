"""Record what a run was made from and what it made, and word its closing message."""

import json
from pathlib import Path

from trimfill.corpus.inventory import Inventory
from trimfill.corpus.schemas import FAILURES
from trimfill.engine.context import Context
from trimfill.engine.files import write_text
from trimfill.engine.records import Record, Records
from trimfill.fingerprints import fingerprint
from trimfill.layout import FORMAT_VERSION, MANIFEST, REPORT, STATE
from trimfill.methods.method_files import file_and_name
from trimfill.summaries.summary import Flow, Summary
from trimfill.tables.formats import as_text
from trimfill.text import counted, printable, shortened
from trimfill.versions import code_key, versions


def write_manifest(context: Context) -> str:
    settings, inputs = context.settings, Inventory.at(context.input("accounts")).inputs
    summary = Summary.of(Flow.at(context.input("flow")), settings.values, context.inputs["summaries"])
    used = context.upstream_records()
    notes = [note for record in used.values() for note in record.notes]
    others = {f"the method {name}": file for file, name in map(file_and_name, settings["methods"])}
    for name, file in ({"the table of sides": settings["sides"]} | others).items():
        if file:
            inputs.append({"name": name, "path": file, "sha256": context.params.checksums.of(Path(file))})
    manifest = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "code": code_key(),
        "seed": settings["seed"],
        "simulated": summary.simulated,
        "config": settings.values,
        "config_checksum": fingerprint(settings.values),
        "inputs": inputs,
        "notices": summary.flow.notices + notes,
        "outputs": _outputs(context, used),
    }
    write_text(context.output("closing"), closing := f"\n{_closing(context, summary, notes)}")
    write_text(context.output("manifest"), json.dumps(manifest, indent=1) + "\n")
    return f"\n{closing}"


def _outputs(context: Context, used: dict[str, Record]) -> dict[str, str]:
    """The checksum of each result. Those of an earlier run that this one has no use for are removed."""
    records = Records(context.out)
    files = {name: stamp.checksum for record in used.values() for name, stamp in record.files.items()}
    for rule in set(records.rules()) - {*used, context.rule}:
        if records.read(rule).inputs:  # a corpus or a simulation study rests on nothing, so it is never stale
            records.delete_outputs(rule, but=files)
    results = (name for name in sorted(files) if not (name.startswith(STATE) or Path(name).is_absolute()))
    return {name: files[name] for name in results}


def _closing(context: Context, summary: Summary, notes: list[str]) -> str:
    paragraphs, flow = [as_text(summary.tables["significance_changes"])], summary.flow
    if flow.notices and context.settings["corpus"] != "simulated":
        paragraphs.append(_listing("Notes on the input:", flow.notices, MANIFEST))
    if flow.failures:
        unread = sum(flow.left_out[reason][0] for reason in FAILURES if reason in flow.left_out)
        heading = f"The results lack {counted(unread, 'file')} that could not be read:"
        paragraphs.append(_listing(heading, flow.failures, "exclusions/"))
    if notes:
        paragraphs.append(_listing("Notes on the run:", notes, MANIFEST))
    paragraphs.append(
        f"{flow.studies:,} of {flow.rows:,} rows were analysed; tables/flow.md accounts for every file "
        f"and row.\nThe results are in {context.out}; start with {REPORT}."
    )
    return printable("\n\n".join(paragraphs))


def _listing(heading: str, lines: list[str], rest: str) -> str:
    return "\n  ".join([heading, *shortened(lines, rest)])
