"""Give Snakemake's Slurm executor, and the jobs that it starts, the environment that they need."""

import os
import shlex
import shutil
from pathlib import Path

from trimfill.engine.files import whole_file
from trimfill.layout import STATE

# Variables that begin so narrow down the jobs that these commands act on.
FILTERS = ("SQUEUE_", "SCANCEL_")


def show_every_job() -> None:
    """The executor waits for ever on a job that squeue does not list, as in a hidden partition."""
    for name in [name for name in os.environ if name.startswith(FILTERS)]:
        del os.environ[name]
    os.environ["SQUEUE_ALL"] = "1"


def keep_slurm_conf(out: Path) -> None:
    """Snakemake's job step executor calls srun without SLURM_CONF. Put an srun first that sets it again."""
    conf, job, srun = os.environ.get("SLURM_CONF"), os.environ.get("SLURM_JOB_ID"), shutil.which("srun")
    if not (conf and job and srun) or "SLURM_STEP_ID" in os.environ:
        return
    folder = out / STATE / "job-steps"
    if Path(srun).parent != folder:
        with whole_file(folder / "srun") as script:
            script.write_text(f'#!/bin/sh\nSLURM_CONF={shlex.quote(conf)} exec {shlex.quote(srun)} "$@"\n')
            script.chmod(0o755)
        os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


def within_allocation(threads: int) -> int:
    """The job step executor parses the Snakefile again with every core that the node has."""
    return min(threads, int(os.environ.get("SLURM_CPUS_PER_TASK", threads)))
