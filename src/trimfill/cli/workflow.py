"""Drive the Snakefile for `run` and `simulate`, and keep Snakemake's own chatter out of the way."""

import contextlib
import io
import re
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typer
import yaml

from trimfill.cli.assignments import assignments
from trimfill.cores import available_cores
from trimfill.engine import interruption
from trimfill.engine.files import write_text
from trimfill.errors import TrimfillError
from trimfill.layout import STATE, workflow_file
from trimfill.settings import Settings, absolute, load_yaml, merged, resolve
from trimfill.stages import driver, plan
from trimfill.stages.receipts import receipt_path
from trimfill.text import printable

_TAKEN_AS_WRITTEN = (
    "out",
    "sides",
    "cache_dir",
    "decimal",
    "encoding",
    "scheduler",
    "pairwise70_url",
    "jobqueue.walltime",
)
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
            is_text = key in _TAKEN_AS_WRITTEN or key.startswith("columns.")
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
    # A study ends in its manifest, but only the rule `all` also remakes a damaged stage before it.
    arguments = ["all" if target == "manifest" else target, "--snakefile", str(workflow_file("Snakefile"))]
    arguments += ["--workflow-profile", str(workflow_file("profiles/default/config.yaml"))]
    # The side is repeated as typed, so that a preset is not applied to it a second time.
    arguments += [
        "--config",
        f"side={settings['side']}",
        *(["--profile", _profile_folder(profile)] if profile else []),
    ]
    if cores != "all" or not profile:
        arguments += ["--cores", str(available_cores()) if cores == "all" else cores]
    driver.Driver(settings)  # refuses a missing input before any folder is made
    if dry_run:
        _dry_run(settings, arguments)
        return

    driver.claim(settings)
    driver.claimed_by_command.append(settings.out)
    config = settings.out / STATE / "config.yaml"
    write_text(config, yaml.safe_dump(settings.values))
    before = _finished_at(settings.out, target)
    for stage in plan.STAGES:
        if driver.ERROR_MARK in _log_text(settings.out, stage):
            driver.log_path(settings.out, stage).unlink()
    succeeded, chatter = _snakemake(
        [*arguments, "--configfile", str(config), "--directory", str(settings.out)], quiet=not profile
    )
    if interruption.REQUESTED.is_set():
        print(f"\n{interruption.MESSAGE}", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED_STATUS)
    if not succeeded or _finished_at(settings.out, target) is None:
        raise _failure(settings.out, chatter)
    if _finished_at(settings.out, target) == before:
        print("Nothing to be done: the results are up to date.")
    print(driver.closing(settings.out, target), end="")


def _dry_run(settings: Settings, arguments: list[str]) -> None:
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        # An output folder that does not exist yet is not made: an empty one stands in for it.
        out = settings.out if (settings.out / STATE).is_dir() else Path(scratch)
        config = Path(scratch, "config.yaml")
        config.write_text(yaml.safe_dump(settings.values | {"out": str(out)}))
        succeeded, chatter = _snakemake(
            [*arguments, "--dry-run", "--configfile", str(config), "--directory", str(out)], quiet=True
        )
    if not succeeded:
        raise _failure(settings.out, chatter)
    due = set(re.findall(r"^(?:local)?rule (\w+):", chatter, re.MULTILINE))
    lines = [f"  {name:<16} {stage.title}" for name, stage in plan.STAGES.items() if name in due]
    print(
        printable("\n".join([f"Would run, into {settings.out}:", *lines]))
        if lines
        else "Nothing to be done: the results are up to date."
    )


def _snakemake(arguments: list[str], quiet: bool) -> tuple[bool, str]:
    """Whether it succeeded, and what it would have printed. It keeps a log of its own in .snakemake/log."""
    from snakemake.cli import args_to_api, parse_args

    chatter = io.StringIO()
    with contextlib.ExitStack() as stack:
        if quiet:
            stack.enter_context(contextlib.redirect_stderr(chatter))
        if "--dry-run" in arguments:
            stack.enter_context(contextlib.redirect_stdout(chatter))
        try:
            parser, parsed = parse_args(arguments)
            succeeded = args_to_api(parsed, parser)
        except (SystemExit, KeyboardInterrupt):
            succeeded = False
    # Snakemake's scheduler leaves timers running, which would hold up the exit for a second.
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    return succeeded, chatter.getvalue()


def _profile_folder(profile: str) -> str:
    if Path(profile).is_file() or any(Path(profile).glob("*.yaml")):
        return absolute(profile)
    shipped = workflow_file("workflow/profiles") / profile
    return str(shipped) if shipped.is_dir() else profile


def _finished_at(out: Path, target: str) -> int | None:
    return path.stat().st_mtime_ns if (path := receipt_path(out, target)).exists() else None


def _log_text(out: Path, stage: str) -> str:
    return path.read_text(encoding="utf-8") if (path := driver.log_path(out, stage)).exists() else ""


def _failure(out: Path, chatter: str) -> TrimfillError:
    """The cause: as this process met it, as a cluster job logged it, or else in Snakemake's words."""
    logged = (_log_text(out, stage).partition(driver.ERROR_MARK)[2].strip() for stage in plan.STAGES)
    last_words = "\n".join(["Snakemake stopped.", *chatter.strip().splitlines()[-15:]])
    return TrimfillError(next(filter(None, [*driver.errors, *logged]), last_words))
