"""A record of each rule's last job, kept with the results: what it was given, and the files that it left.

Snakemake's own record stays in the directory that it was called from, and has no checksums of outputs.
"""

import contextlib
import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from trimfill.engine.files import write_text
from trimfill.fingerprints import file_checksum
from trimfill.layout import MANIFEST, STATE


class Stamp(NamedTuple):
    size: int = -1
    changed: int = 0
    checksum: str = ""

    @classmethod
    def of(cls, path: Path, checksum: str = "") -> "Stamp":
        return cls(path.stat().st_size, path.stat().st_mtime_ns, checksum or file_checksum(path))

    def matches(self, path: Path) -> bool:
        if not path.is_file() or path.stat().st_size != self.size:
            return False
        return path.stat().st_mtime_ns == self.changed or file_checksum(path) == self.checksum


class Record(NamedTuple):
    """`settings` and `sources` are the two keys of the job's `Params`, and empty until it has finished."""

    settings: str
    sources: str
    files: dict[str, Stamp]
    inputs: list[str]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Records:
    out: Path

    def _path(self, rule: str) -> Path:
        return self.out / STATE / "records" / f"{rule}.json"

    def rules(self) -> list[str]:
        return sorted(path.stem for path in self._path("").parent.glob("[!.]*.json"))

    def read(self, rule: str) -> Record:
        try:
            stored = Record(*json.loads(self._path(rule).read_bytes()))
            return stored._replace(files={name: Stamp(*stamp) for name, stamp in stored.files.items()})
        except (OSError, ValueError, TypeError, AttributeError):
            return Record("", "", {}, [])

    def write(self, rule: str, record: Record) -> None:
        write_text(self._path(rule), json.dumps(record))

    def claim(self, rule: str, names: Iterable[str]) -> None:
        """List these files before they are written, so that those of a killed job are known to be ours."""
        self.write(rule, Record("", "", dict.fromkeys([*self.read(rule).files, *names], Stamp()), []))

    def own_files(self) -> set[str]:
        """Every file that a run wrote. If the records were deleted, the manifest still lists them."""
        names = {name for rule in self.rules() for name in self.read(rule).files}
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            manifest = json.loads((self.out / MANIFEST).read_bytes())
            names |= {*manifest["outputs"], MANIFEST} if "trimfill" in manifest["versions"] else set()
        # A run of an earlier release may have lists of its files in place of records.
        for ledger in (self.out / STATE / "written").glob("*.json"):
            with contextlib.suppress(OSError, ValueError, TypeError):
                names.update(json.loads(ledger.read_bytes()))
        return names

    def upstream_of(self, names: Iterable[str]) -> dict[str, Record]:
        """The records of the rules that led to these files."""
        every, found, wanted = {rule: self.read(rule) for rule in self.rules()}, {}, set(names)
        while makers := [rule for rule, each in every.items() if each.sources and wanted & each.files.keys()]:
            for rule in makers:
                found[rule] = every.pop(rule)
                wanted.update(found[rule].inputs)
        return dict(sorted(found.items()))

    def delete_outputs(self, rule: str, but: Collection[str] = ()) -> None:
        """Delete what the rule left in the output folder, and forget it."""
        self._delete(name for name in self.read(rule).files if name not in but)
        self._path(rule).unlink(missing_ok=True)

    def finish(self, rule: str, record: Record) -> None:
        """Write its record. Results that it made under other settings, and no rule makes now, are deleted."""
        if record.inputs and (stale := self.read(rule).files.keys() - record.files.keys()):
            self._delete(stale.difference(*(self.read(each).files for each in self.rules() if each != rule)))
        self.write(rule, record)

    def _delete(self, names: Iterable[str]) -> None:
        for path in (self.out / name for name in names if not Path(name).is_absolute()):
            path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                path.parent.rmdir()
