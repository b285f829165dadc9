"""One line for each stage: a live bar in a terminal, and an occasional update anywhere else."""

import contextlib
import logging
import os
import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path

from rich import progress
from rich.console import Console

from trimfill.engine import interruption
from trimfill.errors import TrimfillError, explain

ERROR_MARK = "error: "
_SECONDS_BETWEEN_LINES = 10


@contextlib.contextmanager
def reported(log: Path | None = None) -> Iterator[None]:
    """Give a failure's cause to Snakemake and `trimfill run`, and to the log if the disk has room."""
    from snakemake.exceptions import WorkflowError

    try:
        yield
    except BaseException as error:  # Snakemake waits for ever on a thread that dies of anything else
        expected = isinstance(error, TrimfillError | OSError | MemoryError)
        cause = explain(error) if expected else traceback.format_exc()
        logging.getLogger("snakemake.logging").error(cause, extra={"cause": cause})
        if log:
            with contextlib.suppress(OSError), log.open("a", encoding="utf-8") as stream:
                stream.write(f"{ERROR_MARK}{cause}\n")
        raise WorkflowError(cause) from None


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Carry on when the reader has gone, as after `| head`. Rich would exit, from a stage's thread."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class Progress:
    def __init__(self, title: str, log: Path, cores: int) -> None:
        self._title, self._log, self._cores = title, log, cores
        self._started = self._last_line = time.monotonic()
        self._done = self._total = 0.0
        self._console = _Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
        self._bar = progress.Progress(
            progress.TextColumn(f"{title:<34}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=None)

    def __enter__(self) -> "Progress":
        interruption.check()
        self._log.parent.mkdir(parents=True, exist_ok=True)
        self._log.write_text(f"cores: {self._cores}\n")
        logging.getLogger("trimfill").addFilter(self._print_message)
        if self._console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("trimfill").removeFilter(self._print_message)
        if self._console.is_terminal:
            self._bar.stop()

    def _print_message(self, record: logging.LogRecord) -> bool:
        """Print a log message, such as that a kernel is compiling, without breaking the bar."""
        self.say(record.getMessage())
        return False

    def expect(self, total: float) -> None:
        self._done, self._total = 0.0, total
        self._bar.update(self._task, total=total, completed=0)

    def advance(self, amount: float = 1) -> None:
        self._done += amount
        self._bar.update(self._task, completed=self._done)
        if not self._console.is_terminal and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self.say(f"{self._title:<34} {self._done / self._total:.0%}")

    def say(self, line: str) -> None:
        self._last_line = time.monotonic()
        encoding = self._console.encoding  # a name that the terminal cannot show should not stop the run
        self._console.print(line.encode(encoding, "backslashreplace").decode(encoding))
        with self._log.open("a", encoding="utf-8") as log:
            log.write(f"{line}\n")

    def finish(self, outcome: str) -> None:
        self.say(f"{self._title:<34} {time.monotonic() - self._started:6.1f} s  {outcome}".rstrip())
