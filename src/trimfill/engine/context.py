"""What a stage is given: its rule's files and settings, workers, and a place to prepare its outputs."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from trimfill.engine import files
from trimfill.engine.datasets import Dataset, write_index
from trimfill.engine.progress import Progress
from trimfill.engine.records import Records, Stamp
from trimfill.engine.workers import Workers
from trimfill.layout import INDEX, STATE
from trimfill.settings import Settings

Result = TypeVar("Result")
_BYTES_WORTH_SPREADING = 256 * 2**20


@dataclass
class Context:
    """`settings` holds only what the rule declares, so nothing else can shape its results unnoticed.

    `code` is a key for the code and libraries in use, and `of` the module that a generic stage applies.
    """

    rule: str
    out: Path
    inputs: list[Path]
    outputs: list[Path]
    settings: Settings
    code: str
    of: str
    threads: int
    workers: Workers
    progress: Progress
    files: dict[str, Stamp] = field(default_factory=dict)

    @property
    def subject(self) -> ModuleType:
        return import_module(f"trimfill.{self.of}")

    @property
    def datasets(self) -> dict[str, Dataset]:
        """Those among the rule's inputs, in its order."""
        return {path.parent.name: Dataset.at(path) for path in self.inputs if path.name == INDEX}

    def spread(
        self,
        tasks: Sequence[Callable[[], Result]],
        work: Sequence[float] | None = None,
        *,
        holds_the_gil: bool = False,
    ) -> list[Result]:
        """The results of the tasks, run with Dask, in order. Those with the most `work` start first."""
        amounts = [1.0] * len(tasks) if work is None else list(work)
        order = sorted(range(len(tasks)), key=lambda index: -amounts[index])
        results: dict[int, Result] = {}

        def finished(rank: int, result: Result) -> None:
            results[order[rank]] = result
            self.progress.advance(amounts[order[rank]])

        if tasks:
            self.progress.expect(sum(amounts))
            ordered = [tasks[index] for index in order]
            self.workers.run(ordered, finished, self.threads, holds_the_gil, self.progress.say)
        return [results[index] for index in range(len(tasks))]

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
        ours = records.ours() | {f"{staged.name}/{INDEX}"}
        files.refuse_others(self.out, made, ours)
        records.announce(self.rule, made)
        files.replace_folder(self.out / staged.name, staged, self.out / STATE / "retired" / staged.name, ours)
        self.files |= made

    def deliver(self, staged: Path) -> None:
        """Move the rule's outputs from a staged folder, where they have the same names, to their places."""
        for output in self.outputs:
            if (staged / output.name).exists():
                with files.whole_file(output) as unfinished:
                    (staged / output.name).replace(unfinished)

    def keep(self, paths: Sequence[Path]) -> None:
        """Record files that the rule cannot name beforehand, so that their loss is noticed."""
        self.files |= dict(zip(map(self.name_of, paths), self._stamps(paths), strict=True))

    def name_of(self, path: Path) -> str:
        return (path.relative_to(self.out) if path.is_relative_to(self.out) else path).as_posix()

    def _stamps(self, paths: Sequence[Path]) -> list[Stamp]:
        if sum(path.stat().st_size for path in paths) < _BYTES_WORTH_SPREADING:
            return list(map(Stamp.of, paths))
        return self.spread([partial(Stamp.of, path) for path in paths])
