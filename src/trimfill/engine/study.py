"""What the Snakefile holds: the settings, the paths of the results, and the way from a rule to its stage."""

import atexit
import contextlib
import os
import shutil
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from trimfill.engine import locks, slurm_environment
from trimfill.engine.checksums import Checksums
from trimfill.engine.context import Context, Params
from trimfill.engine.files import refuse_others
from trimfill.engine.progress import Progress, reported
from trimfill.engine.records import Record, Records
from trimfill.engine.snakemake_internals import Invocation, Rule
from trimfill.engine.workers import Workers
from trimfill.errors import TrimfillError
from trimfill.layout import STATE
from trimfill.settings import Settings, absolute, resolve
from trimfill.versions import code_key


class Package:
    """Imports a module of a package when a rule's body names it, so that planning a run loads none."""

    def __init__(self, name: str, study: "Study") -> None:
        self._name, self._lock = name, study.stage_lock

    def __getattr__(self, module: str) -> ModuleType:
        if module.startswith("_"):
            raise AttributeError(module)
        with self._lock:
            return import_module(f"{self._name}.{module}")


class Study:
    """Snakemake parses the Snakefile to run it, to look at it, and again in each cluster job."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        code_key()  # taken now, so that it describes the code that this process has loaded
        self._snakemake = Invocation(workflow)
        settings = resolve(config, self._snakemake.typed_keys)
        real = settings.out.resolve()
        self._folder = os.path.relpath(real) if real.is_relative_to(Path.cwd()) else str(settings.out)
        self._prefixed = self._snakemake.prefixed(self._folder)
        self.out = settings.out if self._prefixed == Path(self._folder) else Path(absolute(self._prefixed))
        self.settings = Settings(settings.values | {"out": str(self.out)})
        self._records, self._checksums = Records(self.out), Checksums(self.out)
        self._workers = Workers(self.settings)
        # A stage that hands its work to a cluster needs one core itself.
        self.threads = 1 if self._workers.cluster else self._snakemake.cores
        # One stage runs at a time: each takes all the cores or the cluster, and Matplotlib's style is global.
        self.stage_lock = threading.Lock()
        if self._snakemake.is_job:
            slurm_environment.keep_slurm_conf(self.out)
        else:
            slurm_environment.show_every_job()

    def path(self, name: str) -> str:
        return Path(self._folder.replace("{", "{{").replace("}", "}}"), name).as_posix()

    def params(self, keys: Sequence[str], files: Sequence[Path]) -> Params:
        return Params(Settings(self.settings.pick(*keys)), self._checksums, files)

    def _names(self, paths: Iterable[str]) -> list[str]:
        """Snakemake's paths, as names within the output folder."""
        return ["/".join(Path(path).parts[len(self._prefixed.parts) :]) for path in paths]

    def watch(self, last: str) -> None:
        """Force each needed rule that is out of date, and with it the rule `last`, which ends a run."""
        rules = {rule.name: rule for rule in self._snakemake.rules()}

        @reported()
        def check(rule: Rule) -> None:
            self._prepare(rule)
            if not self._is_current(rule):
                self._snakemake.force(rule)
                self._snakemake.force(rules.get(last, rule))

        for rule in () if self._snakemake.is_job else rules.values():
            self._snakemake.when_needed(rule, check)

    def _prepare(self, rule: Rule) -> None:
        """Guard a user's files, and keep our records in step with --touch and --delete-all-output."""
        mode, outputs, (settings, sources) = self._snakemake.mode, self._names(rule.outputs), rule.params.keys
        if mode in ("run", "touch"):
            refuse_others(self.out, (each for each in outputs if not each.startswith(STATE)), self._own_files)
            self._checksums.save()
        if mode == "touch" and (record := self._records.read(rule.name)).settings == settings:
            self._records.write(rule.name, record._replace(sources=sources))
        if mode == "other" and (self.out / outputs[0]).exists():
            atexit.register(self._follow_deletion, rule.name, outputs[0])

    def _is_current(self, rule: Rule) -> bool:
        """Whether its files are intact, and were made with these settings, this code and these inputs."""
        record = self._records.read(rule.name)
        return (
            (record.settings, record.sources) == rule.params.keys
            and all(name in record.files for name in self._names(rule.outputs))
            and all(stamp.matches(self.out / name) for name, stamp in record.files.items())
        )

    @cached_property
    def _own_files(self) -> set[str]:
        """The files that we wrote. The first use locks the output folder until this process ends."""
        refusal = f"another run is using {self.out}; wait for it, or choose another --out"
        atexit.register(locks.take(self.out / STATE / "run.lock", refusal).release)
        return self._records.own_files()

    def _follow_deletion(self, rule: str, output: str) -> None:
        """--delete-all-output deletes only a dataset's index, so we delete its parts."""
        with contextlib.suppress(TrimfillError):
            if not (self.out / output).exists() and output in self._own_files:
                self._records.delete_outputs(rule)

    def _by_name(self, files: Any) -> dict[str, list[Path]]:
        """A job's `input` or `output`."""
        listed = {name: [each] if isinstance(each, str) else each for name, each in files.items()}
        return {name: [self.out / each for each in self._names(paths)] for name, paths in listed.items()}

    def run(
        self, rule: str, inputs: Any, outputs: Any, threads: int, stage: Callable[..., str], *arguments: Any
    ) -> None:
        """Call `stage(context, *arguments)` for a rule's job, and record what it made."""
        declared, made = self._snakemake.rule(rule), self._names(outputs)
        name, threads = declared.name, slurm_environment.within_allocation(threads)
        log = self.out / STATE / "logs" / f"{name}.log"
        with reported(log), self.stage_lock, contextlib.ExitStack() as stack:
            # A cluster job can outlive the run that submitted it, so each rule has a lock of its own.
            busy = f"a job of an earlier run is still making {self.out / made[0]}"
            stack.callback(locks.take(self.out / STATE / f"{name}.lock", busy, wait=True).release)
            progress = stack.enter_context(Progress(declared.title, log, threads))
            settings, sources = declared.params.keys  # before the stage, during which a file may change
            self._records.claim(name, made)
            for folder in {(self.out / each).parent for each in made}:
                with contextlib.suppress(OSError):  # Snakemake made it empty; a dataset is whole or absent
                    folder.rmdir()
            reads, writes, params = self._by_name(inputs), self._by_name(outputs), declared.params
            context = Context(name, self.out, reads, writes, params, threads, self._workers, progress)
            outcome = stage(context, *arguments)
            context.keep([self.out / each for each in made])
            shutil.rmtree(self.out / STATE / "staging" / name, ignore_errors=True)
            record = Record(settings, sources, context.files, self._names(inputs), context.notes)
            self._records.finish(name, record)
            progress.finish(outcome)
