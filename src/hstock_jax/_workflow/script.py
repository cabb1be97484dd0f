"""What every workflow script shares: its task, its tables, its log and its record."""

import json
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from hstock_jax._errors import InputError, Note, collected_notes, printable
from hstock_jax._files import write_text
from hstock_jax._lazy import LazyTables, pl
from hstock_jax._output.settings import FigureSettings
from hstock_jax._studies.kind import Kind, Results
from hstock_jax._studies.registry import KINDS
from hstock_jax._workflow.process import mend_damaged_compilations, start_quickly, use_device


class Task(dict[str, Any]):
    """A `Job`'s task as its script reads it, or the part of that which is about one study."""

    @property
    def kind(self) -> Kind:
        name, *part_name = self["kind"]
        return next((part for part in KINDS[name].parts if [part.name] == part_name), KINDS[name])

    def spec(self) -> Any:
        return self.kind.spec.load(self["spec"], self.get("overrides"))

    def results(self) -> Results:
        settings = FigureSettings.load(self.get("settings"))
        return Results(self.spec(), read_tables(self["tables"]), settings)


def read_tables(paths: Mapping[str, str]) -> LazyTables:
    return LazyTables({name: partial(_read_table, path) for name, path in paths.items()})


def _read_table(path: str) -> "pl.DataFrame":
    return pl.read_parquet(path, glob=False)


@contextmanager
def logged(job: Any, device: str = "cpu") -> Iterator[list[Note]]:
    """Log a job's notes and outcome. The console shows both from there."""
    start_quickly()
    use_device(device)
    mend_damaged_compilations()
    log, start = Path(job.log[0]), time.perf_counter()
    try:
        with collected_notes() as notes:
            yield notes
    except Exception as error:
        write_text(log, f"{error}\n" if isinstance(error, InputError) else traceback.format_exc())
        raise SystemExit(2) from None
    lines = [*(f"note: {printable(note)}" for note in notes), *(f"wrote {p}" for p in job.output)]
    write_text(log, "\n".join([*lines, f"done in {time.perf_counter() - start:.1f} s\n"]))


@contextmanager
def recorded(job: Any) -> Iterator[tuple[Task, dict[str, Any]]]:
    """A job's task, and the record that vouches for its results once they are all written."""
    task = Task(json.loads(job.params.task["json"]))
    path = Path(task["record"])
    with logged(job, task.get("overrides", {}).get("device", "cpu")) as notes:
        path.unlink(missing_ok=True)
        record = {"stamp": task["stamp"], "notes": notes}
        yield task, record
        write_text(path, json.dumps(record, indent=1) + "\n")
