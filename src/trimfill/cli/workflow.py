"""Start Snakemake for `run` and `simulate`, and keep its own chatter out of the way."""

import contextlib
import io
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typer
import yaml

from trimfill.cli.assignments import assignments
from trimfill.cores import available_cores
from trimfill.corpus.sources import find_sources
from trimfill.engine import interruption
from trimfill.engine.progress import ERROR_MARK
from trimfill.engine.snakemake_internals import call_snakemake
from trimfill.errors import TrimfillError
from trimfill.layout import STATE, closing_file, workflow_file
from trimfill.settings import PATH_KEYS, Settings, absolute, load_yaml, merged, resolve
from trimfill.text import printable

# With --set, these are not read as YAML; nor are addresses and the names of columns.
_TEXT_KEYS = (*PATH_KEYS, "decimal", "encoding", "scheduler", "jobqueue.walltime")
_INTERRUPTED_STATUS = 130


def settings_from(
    configfile: Path | None,
    changes: Sequence[str] | None,
    flags: Mapping[str, Any],
    usual_out: str | None = None,
) -> Settings:
    """Flags override --set, which overrides the config file."""
    typed: dict[str, Any] = {}
    for key, text in assignments("--set", changes).items():
        try:
            is_text = key in _TEXT_KEYS or re.fullmatch(r"\w+_url|columns\..*", key)
            value: Any = text if is_text else yaml.safe_load(text)
        except (yaml.YAMLError, ValueError):
            raise TrimfillError(f"--set {key}: {text!r} is not a valid value") from None
        for part in reversed(key.split(".", 1)):
            value = {part: value}
        typed = merged(typed, value)
    config = merged(load_yaml(configfile) if configfile else {}, merged(typed, flags))
    return resolve(config | {"out": config.get("out") or usual_out}, typed)


def launch(settings: Settings, target: str, cores: str, profile: str | None, dry_run: bool) -> None:
    if not re.fullmatch(r"all|[1-9]\d{0,5}", cores):
        raise TrimfillError(f"--cores takes a whole number from 1, or all, not {cores!r}")
    arguments = [target, "--snakefile", str(workflow_file("Snakefile")), *["--dry-run"] * dry_run]
    arguments += ["--workflow-profile", str(workflow_file("profiles/default/config.yaml"))]
    # Without `none`, SNAKEMAKE_PROFILE would choose a profile that nobody asked for here.
    arguments += ["--profile", _profile_folder(profile) if profile else "none"]
    # The side is repeated as typed, so that a preset is not applied to it a second time.
    arguments += ["--config", f"side={settings['side']}"]
    if cores != "all" or not profile:
        arguments += ["--cores", str(available_cores()) if cores == "all" else cores]
    find_sources(settings["inputs"])  # refuses a missing input before any folder is made

    state = settings.out / STATE
    if not dry_run:
        state.mkdir(parents=True, exist_ok=True)
    # Cluster jobs read the settings too. A dry run makes no output folder: an empty one stands in for it.
    with tempfile.TemporaryDirectory(dir=None if dry_run else state, ignore_cleanup_errors=True) as scratch:
        out, config = settings.out if state.is_dir() else Path(scratch), Path(scratch, "config.yaml")
        config.write_text(yaml.safe_dump(settings.values | {"out": str(out)}), encoding="utf-8")
        arguments += ["--configfile", str(config), "--directory", str(out)]
        jobs = _snakemake(arguments, quiet=dry_run or not profile)

    if dry_run and jobs:
        print(printable("\n  ".join([f"Would run, into {settings.out}:", *jobs])))
    elif not jobs:
        print("Nothing to be done: the results are up to date.")
    # A job prints its closing message itself, but under a profile it is lost in Snakemake's own words.
    if not dry_run and (target not in jobs or profile):
        print((out / closing_file(target)).read_text(encoding="utf-8"))


def _snakemake(arguments: list[str], quiet: bool) -> list[str]:
    """The rules that Snakemake ran or would run. Its own log is in .snakemake/log."""
    chatter, jobs, causes = io.StringIO(), [], []

    def listen(event: str, rule: str, cause: str) -> None:
        if event == "job_info":
            jobs.append(rule)
        elif event == "job_error" and (log := Path(STATE, "logs", f"{rule}.log")).exists():
            causes.append(log.read_text(encoding="utf-8").partition(ERROR_MARK)[2].strip())  # a cluster job's
        causes.append(cause)

    with (
        contextlib.redirect_stderr(chatter if quiet else sys.stderr),
        contextlib.redirect_stdout(chatter if "--dry-run" in arguments else sys.stdout),
    ):
        succeeded = call_snakemake(arguments, listen)
    if interruption.REQUESTED.is_set():
        print(f"\n{interruption.MESSAGE}", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED_STATUS)
    if any(causes) or not succeeded:
        last_words = "\n".join(["Snakemake stopped.", *chatter.getvalue().strip().splitlines()[-15:]])
        raise TrimfillError(next(filter(None, causes), last_words))
    return jobs


def _profile_folder(profile: str) -> str:
    if Path(profile).is_file() or any(Path(profile).glob("*.yaml")):
        return absolute(profile)
    shipped = workflow_file("workflow/profiles") / profile
    return str(shipped) if shipped.is_dir() else profile
