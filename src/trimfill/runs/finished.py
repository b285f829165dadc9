"""A finished run, as its manifest describes it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trimfill.errors import TrimfillError
from trimfill.layout import FORMAT_VERSION, MANIFEST, STATE

_FIELDS = {
    "format_version": int,
    "config": dict,
    "inputs": list,
    "outputs": dict,
    "simulated": bool,
    "versions": dict,
}


def is_run(folder: Path) -> bool:
    return (folder / STATE).is_dir() or ((folder / MANIFEST).is_file() and (folder / "studies").is_dir())


@dataclass(frozen=True)
class FinishedRun:
    folder: Path
    manifest: dict[str, Any]

    @classmethod
    def at(cls, folder: Path) -> "FinishedRun":
        path = folder / MANIFEST
        if not path.is_file():
            raise TrimfillError(
                f"{folder}: there is no {MANIFEST}, so this is not the folder of a finished run"
            )
        try:
            manifest = json.loads(path.read_bytes())
        except ValueError as error:
            raise TrimfillError(f"{path}: not valid JSON ({error})") from None
        for name, kind in _FIELDS.items():
            if not isinstance(manifest, dict) or not isinstance(manifest.get(name), kind):
                raise TrimfillError(f"{path}: this is no manifest of trimfill's; it lacks {name!r}")
            if manifest["format_version"] > FORMAT_VERSION:
                raise TrimfillError(
                    f"{path}: format {manifest['format_version']} needs a later version of trimfill"
                )
        return cls(folder, manifest)

    def parts(self, dataset: str) -> list[Path]:
        names = sorted(name for name in self.manifest["outputs"] if name.endswith(".parquet"))
        return [self.folder / name for name in names if name.startswith(f"{dataset}/")]
