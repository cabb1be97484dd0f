"""What a build prints: a line for each job, notes, errors, and the headline result.

Snakemake's own account is kept in .snakemake/log, and shown by --verbose and --dry-run.
"""

import logging
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from hstock_jax._errors import printable

_ROUTINE = {"workflow_started", "job_started", "run_info", "resources_info", "group_info"}
_CHATTER = re.compile(
    r"Building DAG|Using shell|Select jobs|Assuming unrestricted|Complete log|host: |Removing "
    r"output|Shutting down|Rules claiming|Provided |Waiting for more|Exiting because|Will exit"
    r"|(?s:RuleException:\s+CalledProcessError)"
)


class Console(logging.Filter):
    """A filter on Snakemake's terminal handler, which prints a shorter account in its place."""

    def __init__(self, settings: Any, closing_words: Callable[[], list[str]]) -> None:
        super().__init__()
        self._quiet, self._closing_words = bool(settings.quiet), closing_words
        self._logs: dict[int, Path] = {}
        self._finished: list[Path] = []
        self._printed: set[str] = set()
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler" and not (settings.verbose or settings.dryrun):
                handler.filters.insert(0, self)

    def filter(self, record: Any) -> bool:
        event, text = getattr(record, "event", None), str(record.msg)
        if event == "job_info":
            self._logs[record.jobid] = Path(next(iter(record.log), record.rule_name))
        elif event == "job_finished":
            self._finished += filter(None, [self._logs.pop(record.job_id, None)])
        elif event == "progress":
            self._progress(record.done, record.total)
        elif event == "job_error":
            for log in map(Path, record.log):
                self._print_once(f"{_job_name(log)} failed:\n{_read_log(log) or 'It left no log.'}")
        elif text.startswith("Nothing to be done"):
            self._print(text)
            self.close()
        else:
            return not (event in _ROUTINE or _CHATTER.match(text))
        return False

    def note(self, notes: Iterable[str]) -> None:
        for note in notes:
            self._print_once(f"note: {printable(note)}")

    def close(self) -> None:
        self._print("\n".join(["", *map(printable, self._closing_words())]))

    def _progress(self, finished: int, total: int) -> None:
        for log in self._finished:
            self._print(f"[{finished:>{len(str(total))}}/{total}] {_job_name(log)}")
            self.note(re.findall("^note: (.*)", _read_log(log), re.MULTILINE))
        self._finished.clear()

    def _print(self, text: str) -> None:
        if not self._quiet:
            print(text, file=sys.stderr, flush=True)

    def _print_once(self, text: str) -> None:
        if text not in self._printed:
            self._printed.add(text)
            print(text, file=sys.stderr, flush=True)


def _job_name(log: Path) -> str:
    return " ".join(log.with_suffix("").parts[2:]) or log.name


def _read_log(log: Path) -> str:
    return log.read_text(encoding="utf-8").strip() if log.is_file() else ""
