"""What the Snakefile holds: the settings, the paths of the results, and the way from a rule to its stage."""

import atexit
import contextlib
import logging
import os
import shutil
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from trimfill.cores import use_one_thread_in_libraries
from trimfill.engine import interruption, job_steps, locks
from trimfill.engine.context import Context
from trimfill.engine.dependencies import code_of
from trimfill.engine.files import refuse_others
from trimfill.engine.progress import ERROR_MARK, FAILURES, Progress
from trimfill.engine.records import Record, Records
from trimfill.engine.workers import Workers
from trimfill.errors import TrimfillError, explain
from trimfill.fingerprints import fingerprint
from trimfill.layout import INDEX, STATE, closing_file
from trimfill.settings import Settings, absolute, resolve

# `trimfill run` listens here for what stopped a run. A full disk may leave no room to write it down.
LOGGER = logging.getLogger(FAILURES)
LOGGER.addHandler(logging.NullHandler())
LOGGER.propagate = False


@dataclass(frozen=True)
class Stage:
    """A rule's params: the module of `stages` that it calls, and what else shapes its results."""

    module: str
    of: str
    settings: dict[str, Any]
    files: str

    @cached_property
    def code(self) -> dict[str, str]:
        return code_of(f"stages.{self.module}", self.of)

    @property
    def record(self) -> Record:
        return Record(fingerprint(self.settings), fingerprint(self.code, self.files))

    def __call__(self, wildcards: object) -> dict[str, Any]:
        """Snakemake would look for wildcards in a user's text, were the params not a function."""
        return {**self.settings, "versions": self.code, "files": self.files}


class Study:
    """Snakemake parses the Snakefile to run it, to look at it, and again in each cluster job."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        use_one_thread_in_libraries()
        self._workflow = workflow
        with self.reported():
            settings = resolve(config, workflow.config_settings.config)
            self._workers = Workers(settings)
        self._folder = (
            os.path.relpath(settings.out.resolve())
            if settings.out.resolve().is_relative_to(Path.cwd())
            else str(settings.out)
        )
        # As a module, the workflow may be given a prefix for its paths.
        prefixed = workflow.modifier.path_modifier.replace_prefix(f"{self._folder}/")
        out = settings.out if prefixed == f"{self._folder}/" else Path(absolute(prefixed))
        self.settings, self.out = Settings(settings.values | {"out": str(out)}), out
        self._records = Records(out)
        # Each stage takes all the cores or the whole cluster, and Matplotlib's style is global.
        self._turn = threading.Lock()
        self._lock: Any = None
        atexit.register(self._workers.close)
        if not workflow.is_main_process:
            job_steps.keep_slurm_conf(out)

    @property
    def threads(self) -> int:
        """A stage that hands its work to a cluster needs one core itself."""
        return 1 if self._workers.is_cluster else self._workflow.resource_settings.cores or 1

    def path(self, name: str) -> str:
        """A file of the output folder, as a rule names it."""
        return Path(self._folder.replace("{", "{{").replace("}", "}}"), name).as_posix()

    def stage(self, module: str, *keys: str, of: str = "", files: str = "") -> Stage:
        """`keys` are settings, `of` the module that a generic stage applies, `files` a key for a user's."""
        return Stage(module, of, self.settings.pick(*keys), files)

    def watch(self) -> None:
        """Have each of our rules checked when Snakemake finds that it needs it."""
        for rule in self._workflow.rules if self._workflow.is_main_process else ():
            if rule in self._workflow.modifier.rules and _stage_of(rule):
                rule.set_input(partial(self._check, rule))

    def _check(self, rule: Any, wildcards: object) -> list[str]:
        """Force a rule whose results were made otherwise, or damaged, where Snakemake could not know it."""
        workflow, name, wanted = self._workflow, _name_of(rule), _stage_of(rule).record
        will_write = workflow.executor_plugin is not None and not workflow.dryrun
        outputs = self._names(rule.output)
        with self.reported():
            if will_write:
                self._claim()
                theirs = [each for each in outputs if not each.startswith(STATE)]
                refuse_others(self.out, theirs, self._ours)
            elif workflow.executor_plugin is None and (self.out / outputs[0]).exists():
                atexit.register(self._follow_deletion, name, outputs[0])
            record = self._records.read(name)
            if workflow.touch and record.settings == wanted.settings:
                self._records.write(name, record := replace(record, sources=wanted.sources))
            is_current = replace(record, files={}, inputs=[]) == wanted and record.files.keys() >= set(
                outputs
            )
            if not (is_current and all(stamp.fits(self.out / each) for each, stamp in record.files.items())):
                workflow.dag.forcerules.add(rule)
        return []

    @cached_property
    def _ours(self) -> set[str]:
        return self._records.ours()

    def _claim(self) -> None:
        """Take the output folder for as long as this process lives."""
        if not self._lock:
            refusal = f"another run is using {self.out}; wait for it, or choose another --out"
            self._lock = locks.take(self.out / STATE / "run.lock", refusal)
            atexit.register(self._lock.release)

    def _follow_deletion(self, rule: str, output: str) -> None:
        """--delete-all-output knows only a dataset's index. The rest goes with it."""
        if not (self.out / output).exists():
            with contextlib.suppress(TrimfillError):
                self._claim()
                self._records.withdraw(rule)

    def run(self, rule: str, inputs: Sequence[str], threads: int) -> None:
        declared = self._workflow.get_rule(rule)
        name, stage, outputs = _name_of(declared), _stage_of(declared), self._names(declared.output)
        log, title = self.out / self._names(declared.log)[0], title_of(declared)
        with self.reported(log), self._turn, contextlib.ExitStack() as stack:
            interruption.check()
            # A cluster job can outlive the run that submitted it, so each rule has a lock of its own.
            busy = f"a job of an earlier run is still making {self.out / outputs[0]}"
            stack.callback(locks.take(self.out / STATE / f"{name}.lock", busy, wait=True).release)
            progress = stack.enter_context(Progress(title, log))
            threads = job_steps.within_allocation(threads)
            progress.log(f"cores: {threads}")
            self._records.announce(name, outputs)
            context = Context(
                rule=name,
                out=self.out,
                inputs=[self.out / each for each in self._names(inputs)],
                outputs=[self.out / each for each in outputs],
                settings=Settings(stage.settings),
                code=fingerprint(stage.code),
                of=stage.of,
                threads=threads,
                workers=self._workers,
                progress=progress,
            )
            for index in (path for path in context.outputs if path.name == INDEX):
                with contextlib.suppress(OSError):  # Snakemake made the folder, which must be whole or absent
                    index.parent.rmdir()
            outcome = import_module(f"trimfill.stages.{stage.module}").run(context)
            context.keep(context.outputs)
            shutil.rmtree(self.out / STATE / "staging" / name, ignore_errors=True)
            self._records.write(name, replace(stage.record, files=context.files, inputs=self._names(inputs)))
            progress.finish(outcome)

    def print_closing(self) -> None:
        for job in self._workflow.dag.finished_jobs:
            if job.log and (closing := closing_file(_name_of(job.rule))) in self._names(job.output):
                text, encoding = (self.out / closing).read_text(encoding="utf-8"), sys.stdout.encoding
                print(text.encode(encoding, "backslashreplace").decode(encoding), end="")

    def _names(self, paths: Sequence[str]) -> list[str]:
        """From a rule's paths to their names in the output folder."""
        plain = (str(path).replace("{{", "{").replace("}}", "}") for path in paths)
        folder = self.out.resolve()
        return [
            Path(os.path.relpath(Path(path).parent.resolve() / Path(path).name, folder)).as_posix()
            for path in plain
        ]

    @contextlib.contextmanager
    def reported(self, log: Path | None = None) -> Iterator[None]:
        try:
            yield
        except BaseException as error:  # Snakemake waits for ever on a thread that dies of anything else
            expected = isinstance(error, TrimfillError | OSError | MemoryError)
            cause = explain(error) if expected else traceback.format_exc()
            LOGGER.error(cause)
            if log:
                with contextlib.suppress(OSError), log.open("a", encoding="utf-8") as stream:
                    stream.write(f"{ERROR_MARK}{cause}\n")
            raise WorkflowError(cause) from None


def title_of(rule: Any) -> str:
    return str(rule.docstring).strip().partition("\n")[0]


def _stage_of(rule: Any) -> Any:
    return next((param for param in rule.params if isinstance(param, Stage)), None)


def _name_of(rule: Any) -> str:
    """That of its log, which stays the same when another workflow renames the rule."""
    return Path(rule.log[0]).stem
