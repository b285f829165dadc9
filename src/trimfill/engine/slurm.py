"""A Dask scheduler in this process, behind TLS, with its workers as Slurm jobs.

dask-jobqueue writes each job's script. We submit it, because its own submission hides a refusal and
replaces no job that has ended.
"""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cryptography  # noqa: F401
import dask
import distributed
from dask_jobqueue.slurm import SLURMJob

from trimfill.cores import THREAD_VARIABLES
from trimfill.engine.slurm_environment import FILTERS
from trimfill.errors import TrimfillError
from trimfill.layout import STATE
from trimfill.settings import Settings
from trimfill.text import counted, folded

_USUAL_BYTES_A_CORE, _FEWEST_BYTES_A_CORE = 2 * 10**9, 4 * 10**8
_SECONDS_BETWEEN_LOOKS = 10
# The states that a job does not leave.
_ENDED = re.compile("BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT")


class _Job(NamedTuple):
    """An id means something only on its own cluster. `cluster` is empty for the local one."""

    id: str
    cluster: str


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
        self._jobs: set[_Job] = set()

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
        """Resubmit each ended job whose workers had connected. Any other would only fail again."""
        if time.monotonic() - self._last_look < _SECONDS_BETWEEN_LOOKS:
            return
        self._last_look = time.monotonic()
        for job in self._ended():
            self._jobs.remove(job)
            if job.id not in self._arrivals.jobs:
                log = self._state / "logs" / f"worker-{job.id}.log"
                words = log.read_text("utf-8", "replace").splitlines()[-5:] if log.exists() else []
                cause = f"Slurm job {job.id} ended before its workers reached the scheduler; see {log}"
                raise TrimfillError("\n".join([cause, *words]))
            say(f"Slurm job {job.id} has ended, perhaps at its time limit; job {self._submit()} replaces it")

    def _by_cluster(self) -> dict[str, list[str]]:
        ids: dict[str, list[str]] = {}
        for job in sorted(self._jobs):
            ids.setdefault(job.cluster, []).append(job.id)
        return ids

    def _ended(self) -> list[_Job]:
        ended = []
        for cluster, ids in self._by_cluster().items():
            options = ["--all", "--states=all", "--noheader", "--format=%i %T", f"--jobs={','.join(ids)}"]
            answer = _on_cluster(cluster, "squeue", *options)
            # Slurm forgets ended jobs, and squeue then fails if it is asked about just one of them.
            # After any other failure, as of a busy controller, the next look will tell.
            if not answer.returncode or "Invalid job id" in answer.stderr:
                # With --clusters, a line that names the cluster comes before those of the jobs.
                lines = re.findall(r"^ *(\d+)(.*)", answer.stdout, re.MULTILINE)
                alive = {job for job, state in lines if not _ENDED.search(state)}
                ended += [_Job(job, cluster) for job in ids if job not in alive]
        return ended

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
        done = _slurm("sbatch", "--parsable", f"--output={logs}/worker-%j.log", input=self._script)
        if done.returncode:
            raise TrimfillError(f"Slurm refused the Dask worker job: {folded(done.stderr)}")
        job, _, cluster = done.stdout.split()[-1].partition(";")
        self._jobs.add(_Job(job, cluster))
        return job

    def _cancel(self) -> None:
        for cluster, ids in self._by_cluster().items():
            _on_cluster(cluster, "scancel", *ids)


def _on_cluster(cluster: str, program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    """No variable of the user's may filter the command, or send it to another cluster."""
    ignored = (*FILTERS, "SLURM_CLUSTERS")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ignored)}
    return _slurm(program, *([f"--clusters={cluster}"] if cluster else []), *arguments, env=environment)


def _slurm(*command: str, **options: Any) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", **options)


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
