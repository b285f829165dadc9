"""What a stage is given: its settings, the receipts of earlier stages, and a place to prepare its outputs."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trimfill.engine import files
from trimfill.engine.progress import Progress
from trimfill.layout import STATE
from trimfill.settings import Settings
from trimfill.stages.plan import STAGES
from trimfill.stages.receipts import Receipt, read_receipt


@dataclass
class Context:
    """A stage lists what it leaves in `files`, and what later stages should know in `facts`."""

    stage: str
    settings: Settings
    threads: int
    progress: Progress
    files: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def out(self) -> Path:
        return self.settings.out

    @property
    def made_with(self) -> dict[str, Any]:
        return self.settings.pick(*STAGES[self.stage].keys)

    def receipt(self, stage: str) -> Receipt:
        return read_receipt(self.out, stage)

    def parts(self, stage: str, dataset: str) -> list[Path]:
        return [self.out / name for name in self.receipt(stage).parts(dataset)]

    def state(self, name: str) -> Path:
        return self.out / STATE / name

    def staging(self, resume_key: str = "") -> Path:
        """A folder for unfinished work. It is empty, unless an earlier try had the same `resume_key`."""
        folder = self.state("staging") / self.stage / (resume_key or "fresh")
        folder.mkdir(parents=True, exist_ok=True)
        for other in list(folder.parent.iterdir()):
            if other != folder or not resume_key:
                shutil.rmtree(other)
        folder.mkdir(exist_ok=True)
        return folder

    def publish(self, staged: Path) -> None:
        self.files += files.publish(self.out, staged.name, staged)

    def keep(self, path: Path) -> None:
        """List a file of the state folder, or outside the output folder, so that its loss is noticed."""
        self.files.append(str(path.relative_to(self.out) if path.is_relative_to(self.out) else path))
