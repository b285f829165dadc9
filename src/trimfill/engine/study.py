"""What the Snakefile holds: the settings, the paths of the results, and the way from a rule to its stage."""

import atexit
import contextlib
import os
import shutil
import threading
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from trimfill.engine import job_steps, locks
from trimfill.engine.context import Context, Stage
from trimfill.engine.files import refuse_others
from trimfill.engine.progress import Progress, reported
from trimfill.engine.records import Record, Records
from trimfill.engine.workers import Workers
from trimfill.errors import TrimfillError
from trimfill.layout import STATE
from trimfill.settings import Settings, absolute, resolve


class Study:
    """Snakemake parses the Snakefile to run it, to look at it, and again in each cluster job."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        settings = resolve(config, workflow.config_settings.config)
        real = settings.out.resolve()
        self._folder = os.path.relpath(real) if real.is_relative_to(Path.cwd()) else str(settings.out)
        # As a module, the workflow may be given a prefix for its paths.
        self._prefixed = Path(workflow.modifier.path_modifier.replace_prefix(f"{self._folder}/"))
        self.out = settings.out if self._prefixed == Path(self._folder) else Path(absolute(self._prefixed))
        self.settings = Settings(settings.values | {"out": str(self.out)})
        self._workflow, self._records, self._workers = workflow, Records(self.out), Workers(self.settings)
        # A stage that hands its work to a cluster needs one core itself.
        self.threads = 1 if self._workers.cluster else workflow.resource_settings.cores or 1
        # Each stage takes all the cores or the whole cluster, and Matplotlib's style is global.
        self._turn = threading.Lock()
        if not workflow.is_main_process:
            job_steps.keep_slurm_conf(self.out)

    def path(self, name: str) -> str:
        return Path(self._folder.replace("{", "{{").replace("}", "}}"), name).as_posix()

    def _names(self, paths: Sequence[str]) -> list[str]:
        return ["/".join(Path(path).parts[len(self._prefixed.parts) :]) for path in paths]

    def watch(self) -> None:
        """Have each of our rules checked when Snakemake finds that it needs it."""
        for rule in self._workflow.modifier.rules if self._workflow.is_main_process else ():
            if any(isinstance(param, Stage) for param in rule.params):
                rule.set_input(partial(self._check, rule))

    @reported()
    def _check(self, rule: Any, wildcards: object) -> list[str]:
        """Force a rule whose results were made otherwise, or damaged, where Snakemake could not know it."""
        workflow, name, outputs = self._workflow, Path(rule.log[0]).stem, self._names(rule.output)
        if workflow.executor_plugin and not workflow.dryrun:
            refuse_others(self.out, (each for each in outputs if not each.startswith(STATE)), self._claimed)
        elif not workflow.executor_plugin and (self.out / outputs[0]).exists():
            atexit.register(self._follow_deletion, name, outputs[0])
        record, (settings, sources) = self._records.read(name), rule.params[0].keys
        if workflow.touch and record.settings == settings:
            self._records.write(name, record := record._replace(sources=sources))
        is_current = (record.settings, record.sources) == (settings, sources) and {*outputs} <= {
            *record.files
        }
        if not (is_current and all(stamp.fits(self.out / each) for each, stamp in record.files.items())):
            workflow.dag.forcerules.add(rule)
        return []

    @cached_property
    def _claimed(self) -> set[str]:
        """Take the output folder for as long as this process lives, and give our files in it."""
        refusal = f"another run is using {self.out}; wait for it, or choose another --out"
        atexit.register(locks.take(self.out / STATE / "run.lock", refusal).release)
        return self._records.ours()

    def _follow_deletion(self, rule: str, output: str) -> None:
        """--delete-all-output knows only a dataset's index. The rest goes with it."""
        with contextlib.suppress(TrimfillError):
            if not (self.out / output).exists() and output in self._claimed:
                self._records.withdraw(rule)

    def run(self, rule: str, given: Sequence[str], threads: int) -> None:
        declared, inputs = self._workflow.get_rule(rule), self._names(given)
        stage, outputs, (log,) = declared.params[0], self._names(declared.output), self._names(declared.log)
        # The log's name stays the same when another workflow renames the rule.
        name, threads = Path(log).stem, job_steps.within_allocation(threads)
        with reported(self.out / log), self._turn, contextlib.ExitStack() as stack:
            # A cluster job can outlive the run that submitted it, so each rule has a lock of its own.
            busy = f"a job of an earlier run is still making {self.out / outputs[0]}"
            stack.callback(locks.take(self.out / STATE / f"{name}.lock", busy, wait=True).release)
            progress = stack.enter_context(Progress(declared.docstring, self.out / log, threads))
            self._records.announce(name, outputs)
            reads, writes = ([self.out / each for each in names] for names in (inputs, outputs))
            for folder in {path.parent for path in writes}:
                with contextlib.suppress(OSError):  # Snakemake made it, but a dataset is whole or absent
                    folder.rmdir()
            context = Context(name, self.out, reads, writes, stage, threads, self._workers, progress)
            outcome = import_module(f"trimfill.stages.{stage.module}").run(context)
            context.keep(writes)
            shutil.rmtree(self.out / STATE / "staging" / name, ignore_errors=True)
            self._records.write(name, Record(stage.keys[0], stage.keys[1], context.files, inputs))
            progress.finish(outcome)
