"""Check a finished run against its manifest."""

import json
from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq

from trimfill.corpus.sources import find_sources
from trimfill.fingerprints import file_checksum, fingerprint
from trimfill.layout import SETTINGS_KEY
from trimfill.runs.finished import FinishedRun
from trimfill.versions import code_key, versions


def code_notice(run: FinishedRun) -> str:
    """Empty if the installed code is the code that made the run."""
    if run.manifest.get("code") == code_key():
        return ""
    then, now = run.manifest["versions"], versions()
    changed = (name for name in now if then.get(name, now[name]) != now[name])
    changes = [f"{name} was {then[name]} and is {now[name]}" for name in changed]
    cause = "; ".join(changes) or "trimfill's own files differ"
    return f"the installed code is not the code that made this run ({cause}), so running again would redo it"


def discrepancies(run: FinishedRun) -> Iterator[str]:
    manifest, config = run.manifest, run.manifest["config"]
    listed = {run.folder / file["path"]: file["sha256"] for file in manifest["inputs"]}
    for path, checksum in listed.items():
        # A file that the run could not open has no checksum.
        if checksum and (fault := _fault(path, checksum)):
            yield f"input {fault}: {path}"
    for source in find_sources(path for path in config.get("inputs", ()) if Path(path).exists()):
        if source.path not in listed:
            yield f"input added since the run: {source.path}"

    intact = {}
    for name, checksum in manifest["outputs"].items():
        if fault := _fault(run.folder / name, checksum):
            yield f"output {fault}: {name}"
        elif name.endswith(".parquet"):
            intact[name.partition("/")[0]] = run.folder / name
    for dataset in intact:
        for path in sorted(set((run.folder / dataset).glob("[!._]*")) - set(run.parts(dataset))):
            yield f"output not from this run, which readers of {dataset}/ would take in: {path.name}"

    if fingerprint(config) != manifest.get("config_checksum") or manifest.get("seed") != config.get("seed"):
        yield "settings changed: the manifest's config was edited after the run"
    for dataset, path in intact.items():
        with path.open("rb") as stream:
            made_with = json.loads((pq.read_schema(stream).metadata or {}).get(SETTINGS_KEY.encode(), "{}"))
        for key, value in made_with.items():
            if config.get(key) != value:
                yield (
                    f"setting {key} is {config.get(key)!r} in the manifest, "
                    f"but {dataset}/ was made with {value!r}"
                )


def _fault(path: Path, checksum: str) -> str:
    if not path.is_file():
        return "missing"
    return "" if file_checksum(path) == checksum else "changed"
