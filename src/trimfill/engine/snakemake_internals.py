"""Every use of Snakemake beyond its documented interface. pyproject.toml pins the versions tested.

A Snakefile has no documented way to learn how it was called, or to have a rule redone because of what its
outputs hold. The documented triggers rest on file times, and on a record that does not move with the results.
"""

import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Rule:
    """A declared rule. `name` is that of its log, which stays if another workflow renames the rule."""

    name: str
    title: str
    outputs: list[str]
    params: Any
    own: Any

    @classmethod
    def of(cls, own: Any) -> "Rule":
        title = own.params.get("title") or own.docstring  # the rules of a loop share one docstring
        return cls(Path(own.log[0]).stem, title, list(own.output), own.params[0], own)


class Invocation:
    """One call of Snakemake, as the Snakefile's `workflow` object shows it."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.typed_keys: Collection[str] = workflow.config_settings.config
        self.cores: int = workflow.resource_settings.cores or 1
        self.is_job: bool = not workflow.is_main_process

    @property
    def mode(self) -> str:
        """run, touch, dry run, or other, as for --summary and --delete-all-output. Known after parsing."""
        if not self._workflow.executor_plugin:
            return "other"
        return "dry run" if self._workflow.dryrun else "touch" if self._workflow.touch else "run"

    def prefixed(self, folder: str) -> Path:
        """As a module, the workflow may be given a prefix for its paths."""
        return Path(self._workflow.modifier.path_modifier.replace_prefix(f"{folder}/"))

    def rule(self, name: str) -> Rule:
        return Rule.of(self._workflow.get_rule(name))

    def rules(self) -> list[Rule]:
        """Those of this Snakefile that run a stage."""
        return [Rule.of(own) for own in self._workflow.modifier.rules if own.log and own.params]

    def when_needed(self, rule: Rule, call: Callable[[Rule], None]) -> None:
        """Snakemake calls a rule's input functions only if the targets lead to the rule."""

        def no_files(wildcards: object) -> list[str]:
            call(rule)
            return []

        rule.own.set_input(no_files)

    def force(self, rule: Rule) -> None:
        self._workflow.dag.forcerules.add(rule.own)


def call_snakemake(arguments: list[str], listen: Callable[[str, str, str], None]) -> bool:
    """Whether it succeeded. `listen` gets each message's event, rule and cause of failure."""
    from snakemake.cli import args_to_api, parse_args
    from snakemake.exceptions import WorkflowError
    from snakemake.logging import logger

    def pass_on(record: Any) -> bool:
        listen(*(getattr(record, name, "") for name in ("event", "rule_name", "cause")))
        return True

    logger.addFilter(pass_on)
    try:
        parser, parsed = parse_args(arguments)
        return bool(args_to_api(parsed, parser))
    except WorkflowError as error:  # as for a bad value in a profile
        listen("", "", str(error))
        return False
    except (SystemExit, KeyboardInterrupt):
        return False
    finally:
        # Snakemake's scheduler leaves timers running, which would hold up the exit for a second.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
