"""What a stage is given: its rule's files and settings, workers, and a place to prepare its outputs."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from trimfill.engine import files
from trimfill.engine.checksums import Checksums
from trimfill.engine.datasets import Dataset, write_index
from trimfill.engine.progress import Progress
from trimfill.engine.records import Record, Records, Stamp
from trimfill.engine.workers import Workers
from trimfill.fingerprints import fingerprint
from trimfill.layout import INDEX, STATE
from trimfill.settings import Settings
from trimfill.versions import code_key

Result = TypeVar("Result")
_BYTES_WORTH_SPREADING = 32 * 2**20


@dataclass(frozen=True)
class Params:
    """The settings and the users' files that a rule declares. Its stage sees no other setting."""

    settings: Settings
    checksums: Checksums
    files: Sequence[Path] = ()

    @cached_property
    def keys(self) -> tuple[str, str]:
        """One for the settings, and one for the code and the content of the files."""
        contents = {str(path): self.checksums.of(path) for path in self.files}
        return fingerprint(self.settings.values), fingerprint(code_key(), contents)

    def __call__(self, wildcards: object) -> dict[str, Any]:
        """The params are a function, or Snakemake would read braces in a user's text as wildcards."""
        return {**self.settings.values, "code_and_files": self.keys[1]}


@dataclass
class Context:
    """`inputs` and `outputs` have the names that the rule gives them, each with its list of files.

    What a stage adds to `notes` goes into the closing message and the manifest, until the stage is redone.
    """

    rule: str
    out: Path
    inputs: Mapping[str, list[Path]]
    outputs: Mapping[str, list[Path]]
    params: Params
    threads: int
    workers: Workers
    progress: Progress
    notes: list[str] = field(default_factory=list)
    files: dict[str, Stamp] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return self.params.settings

    def input(self, name: str) -> Path:
        (path,) = self.inputs[name]
        return path

    def output(self, name: str) -> Path:
        (path,) = self.outputs[name]
        return path

    @cached_property
    def datasets(self) -> dict[str, Dataset]:
        """The inputs that are datasets."""
        indexes = {name: path for name, paths in self.inputs.items() for path in paths if path.name == INDEX}
        return {name: Dataset.at(index) for name, index in indexes.items()}

    def move_into_place(self, staged: Path) -> None:
        """Move each of the rule's outputs into place, from the file of its name in a staged folder."""
        for output in chain(*self.outputs.values()):
            with files.whole_file(output) as unfinished:
                (staged / output.name).replace(unfinished)

    def spread(
        self,
        tasks: Sequence[Callable[[], Result]],
        work: Sequence[float] | None = None,
        *,
        holds_the_gil: bool = False,
    ) -> list[Result]:
        """The results of the tasks, run with Dask, in order. Those with the most `work` start first."""
        return self.workers.run(tasks, work or [1.0] * len(tasks), self.threads, holds_the_gil, self.progress)

    def staging(self, resume_key: str = "") -> Path:
        """A folder for unfinished work. It is empty, unless an earlier try had the same `resume_key`."""
        folder = self.out / STATE / "staging" / self.rule / (resume_key or "fresh")
        folder.mkdir(parents=True, exist_ok=True)
        for other in list(folder.parent.iterdir()):
            if other != folder or not resume_key:
                shutil.rmtree(other)
        folder.mkdir(exist_ok=True)
        return folder

    def publish(self, staged: Path, work: Sequence[float] = ()) -> None:
        """Give a staged folder its index, and put it in place whole, under its own name."""
        for unfinished in (*staged.glob(f".*{files.UNFINISHED}"), *staged.glob(INDEX)):
            unfinished.unlink()
        paths = sorted(staged.glob("[!.]*"))
        stamps = dict(zip((path.name for path in paths), self._stamps(paths), strict=True))
        write_index(staged, {name: stamp.checksum for name, stamp in stamps.items()}, work)
        made = {f"{staged.name}/{name}": stamp for name, stamp in stamps.items()}
        records = Records(self.out)
        ours = records.own_files() | {f"{staged.name}/{INDEX}"}
        files.refuse_others(self.out, made, ours)
        records.claim(self.rule, made)
        files.replace_folder(self.out / staged.name, staged, self.out / STATE / "retired" / staged.name, ours)
        self.files |= made

    def keep(self, paths: Sequence[Path], known: Mapping[Path, str] | None = None) -> None:
        """Record files that the rule cannot name beforehand, so that their loss is noticed.

        Those whose checksums are `known` are not read again.
        """
        stamps = {path: Stamp.of(path, known[path]) for path in paths if known and path in known}
        unread = [path for path in paths if path not in stamps]
        stamps |= dict(zip(unread, self._stamps(unread), strict=True))
        self.files |= {self.name_of(path): stamp for path, stamp in stamps.items()}

    def upstream_records(self) -> dict[str, Record]:
        """The records of the rules that led to this one's inputs, in the order of the rules' names."""
        return Records(self.out).upstream_of(map(self.name_of, chain(*self.inputs.values())))

    def name_of(self, path: Path) -> str:
        return (path.relative_to(self.out) if path.is_relative_to(self.out) else path).as_posix()

    def _stamps(self, paths: Sequence[Path]) -> list[Stamp]:
        if sum(path.stat().st_size for path in paths) < _BYTES_WORTH_SPREADING:
            return list(map(Stamp.of, paths))
        return self.spread([partial(Stamp.of, path) for path in paths])
