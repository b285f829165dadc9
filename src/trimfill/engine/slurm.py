"""A Dask scheduler in this process, behind TLS, with its workers as Slurm jobs.

dask-jobqueue writes each job's script. We submit it, because its own submission hides a refusal and
replaces no job that has ended.
"""

import contextlib
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cryptography  # noqa: F401
import dask
import distributed
from dask_jobqueue.slurm import SLURMJob

from trimfill.cores import THREAD_VARIABLES
from trimfill.errors import TrimfillError
from trimfill.layout import STATE
from trimfill.settings import Settings
from trimfill.text import counted, folded

_USUAL_BYTES_A_CORE, _FEWEST_BYTES_A_CORE = 2 * 10**9, 4 * 10**8
_SECONDS_BETWEEN_LOOKS = 10


class _Arrivals(distributed.SchedulerPlugin):  # type: ignore[misc]
    """Notes the jobs from which a worker has ever connected. A worker's name starts with its job's id."""

    def __init__(self) -> None:
        self.jobs: set[str] = set()

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self.jobs.add(str(scheduler.workers[worker].name).split("-")[1])


class SlurmWorkers:
    def __init__(self, settings: Settings) -> None:
        self._asked, self._state = settings["jobqueue"], settings.out / STATE
        self._memory = _memory_of_a_job(self._asked["memory"], self._asked["cores"])
        self._arrivals, self._script, self._last_look = _Arrivals(), "", time.monotonic()
        self._jobs: set[str] = set()

    def start(self, stack: contextlib.ExitStack, say: Callable[[str], None]) -> tuple[str, Any]:
        """The scheduler's address, and the throw-away certificate without which it answers nobody."""
        if not shutil.which("sbatch"):
            raise TrimfillError("scheduler is slurm, but sbatch is not on the PATH; run this on the cluster")
        security = distributed.Security.temporary()
        options = {"protocol": "tls", "security": security, "interface": self._asked["interface"], "port": 0}
        options |= {"dashboard": False, "dashboard_address": "127.0.0.1:0", "plugins": [self._arrivals]}
        # Dask always starts a web server, which TLS does not guard; it gets no pages.
        with dask.config.set({"distributed.scheduler.http.routes": []}):
            scheduler = {"cls": distributed.Scheduler, "options": options}
            cluster = distributed.SpecCluster(scheduler=scheduler, security=security, silence_logs="error")
        stack.enter_context(cluster)
        # Only its owner can open this folder.
        secrets = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tls-", dir=self._state)))
        self._script = self._job_script(cluster.scheduler_address, security, secrets)
        stack.callback(self._cancel)
        say(f"Submitting {counted(self._asked['jobs'], 'Dask worker job')} to Slurm")
        for _ in range(self._asked["jobs"]):
            self._submit()
        return cluster.scheduler_address, security

    def replace_ended(self, say: Callable[[str], None]) -> None:
        """A job that had worked is submitted again. One that never did would fail again."""
        if time.monotonic() - self._last_look < _SECONDS_BETWEEN_LOOKS:
            return
        self._last_look = time.monotonic()
        queued = _slurm("squeue", "--me", "--noheader", "--format=%i")
        # A busy controller may not answer; the next look will tell.
        for job in sorted(self._jobs - set(queued.stdout.split())) if not queued.returncode else ():
            self._jobs.remove(job)
            if job not in self._arrivals.jobs:
                log = self._state / "logs" / f"worker-{job}.log"
                words = log.read_text("utf-8", "replace").splitlines()[-5:] if log.exists() else []
                raise TrimfillError(
                    "\n".join(
                        [f"Slurm job {job} ended before its workers reached the scheduler; see {log}", *words]
                    )
                )
            say(f"Slurm job {job} has ended, perhaps at its time limit; job {self._submit()} replaces it")

    def _job_script(self, address: str, security: Any, secrets: Path) -> str:
        arguments = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        for role in ("ca_file", "cert", "key"):
            (secrets / role).write_text(security.get_tls_config_for_role("worker")[role], encoding="ascii")
            arguments += [f"--tls-{role.replace('_', '-')}", shlex.quote(str(secrets / role))]
        variables = dict.fromkeys(THREAD_VARIABLES, "1") | {"DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "'[]'"}
        job = SLURMJob(
            address,
            name="job-$SLURM_JOB_ID",
            protocol="tls",
            processes=self._asked["cores"],
            memory=self._memory,
            job_name="trimfill-worker",
            job_extra_directives=self._asked["directives"],
            job_script_prologue=[f"export {name}={value}" for name, value in variables.items()],
            python=shlex.quote(sys.executable),
            worker_extra_args=arguments,
            **{key: self._asked[key] for key in ("cores", "walltime", "queue", "account", "interface")},
        )
        return str(job.job_script())

    def _submit(self) -> str:
        logs = str(self._state / "logs").replace("%", "%%")
        done = _slurm("sbatch", "--parsable", f"--output={logs}/worker-%j.log", script=self._script)
        if done.returncode:
            raise TrimfillError(f"Slurm refused the Dask worker job: {folded(done.stderr)}")
        job = done.stdout.split()[-1].partition(";")[0]
        self._jobs.add(job)
        return job

    def _cancel(self) -> None:
        if self._jobs:
            _slurm("scancel", *self._jobs)


def _slurm(*command: str, script: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, input=script, capture_output=True, encoding="utf-8", errors="replace")


def _memory_of_a_job(given: str | None, cores: int) -> int:
    try:
        memory = int(dask.utils.parse_bytes(given)) if given else cores * _USUAL_BYTES_A_CORE
    except ValueError:
        raise TrimfillError(f"setting jobqueue.memory: {given!r} is not a size, such as 8GB") from None
    if memory < cores * _FEWEST_BYTES_A_CORE:
        raise TrimfillError(
            f"jobqueue.memory is {given} for {counted(cores, 'core')}, and each needs 400MB or more; "
            "give more, or null for 2GB a core"
        )
    return memory
