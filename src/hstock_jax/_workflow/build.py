"""What the Snakefile asks: which jobs there are, and which of them are out of date.

Dates are no guide to that: a copy or a reinstall changes them, and an edit may not. So each job
records a digest of its spec, data and code beside its results, and is rerun when that differs.
"""

import functools
import hashlib
import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hstock_jax._errors import InputError, collected_notes, errors_under
from hstock_jax._files import write_text
from hstock_jax._specs.documents import parse_settings, read_yaml
from hstock_jax._specs.spec import located
from hstock_jax._specs.text import missing_file
from hstock_jax._sweep.store import Folder
from hstock_jax._tables.reader import Reader
from hstock_jax._workflow.config import RESULTS, Config, ConfiguredStudy, studies
from hstock_jax._workflow.console import Console
from hstock_jax._workflow.folder import CONFIG
from hstock_jax._workflow.jobs import REPORT, Job, closing_jobs, digest, jobs_of
from hstock_jax._workflow.process import keep_compilations, start_quickly

_CHANGED = Path(".snakemake/config-data-or-code-changed")
"""A file newer than any result, which a job that is out of date takes as an input."""


@contextmanager
def _stopping_at_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from None


class Build:
    def __init__(self, workflow: Any) -> None:
        keep_compilations()
        start_quickly()
        self._workflow = workflow
        self._console = Console(workflow.output_settings, self.closing_words)
        self.stamp = functools.cache(self._stamp)
        with _stopping_at_bad_input(), collected_notes() as self._notes:
            self._overrides = _overrides(workflow.config_settings)
            config = Config.load(CONFIG, *self._overrides)
            self.studies = {study.id: study for study in studies(config)}
            self._jobs = {id: list(jobs_of(study, config)) for id, study in self.studies.items()}
            self.reported = [study for study in self.studies.values() if not study.is_on_request]
            study_jobs = [job for jobs in self._jobs.values() for job in jobs]
            closing = closing_jobs(self.reported, config)
            self.jobs = {job.name: job for job in (*study_jobs, *closing)}
            self._makers = {Path(path): job for job in study_jobs for path in job.outputs}
            for path in sorted({path for job in study_jobs for path in self.data_files(job)}):
                if not path.is_file():
                    raise InputError(missing_file(path))
        if workflow.is_main_process:
            with _stopping_at_bad_input():
                write_text(_CHANGED, str(time.time_ns()))
        if workflow.output_settings.dryrun:
            self.check()

    def stage(self, *stages: str) -> list[Job]:
        return [job for job in self.jobs.values() if job.stage in stages]

    def all_files(self, study: ConfiguredStudy) -> list[str]:
        """All of a study's files, even those that only a later job reads."""
        jobs = [job for part in (*study.parts, study) for job in self._jobs[part.id]]
        return [str(path) for job in jobs for path in (*self._built_inputs(job), *job.outputs)]

    def data_files(self, job: Job) -> list[Path]:
        """The files that a job reads and no other makes."""
        return [path for path in job.inputs if isinstance(path, Path) and path not in self._makers]

    def inputs(self, job: Job) -> list[str]:
        """The inputs that Snakemake should judge by their dates."""
        stale = self._workflow.is_main_process and not self._is_current(job)
        return self._built_inputs(job) + ([str(_CHANGED)] if stale else [])

    def if_damaged(self, shard: str) -> list[str]:
        """A further input that remakes a shard, if it is there and fails its checksum."""
        path = Path(shard)
        is_damaged = self._workflow.is_main_process and path in _damaged_shards(path.parent)
        return [str(_CHANGED)] if is_damaged else []

    def sources(self, job: Job) -> list[Path]:
        """A job's data files, but for any with braces, which Snakemake takes for a wildcard."""
        return [path for path in self.data_files(job) if "{" not in str(path)]

    def task(self, job: Job) -> dict[str, str]:
        """A job's task as JSON in a dict, where Snakemake does not look for wildcards."""
        task = {**job.task, "record": str(job.record), "stamp": self.stamp(job)}
        return {"json": json.dumps(task)}

    def check(self) -> None:
        """Read the tables of every study that will run, so that all faults show before any job."""
        faults: list[str] = []
        reader = Reader()
        with collected_notes() as notes:
            for study in self.studies.values():
                waits = self._makers.keys() & study.spec.files()
                if not (waits or all(map(self._is_current, self._jobs[study.id]))):
                    try:
                        with located(CONFIG, *self._overrides), errors_under(study.key):
                            study.kind.resolve(study.spec, reader)
                    except InputError as error:
                        faults.append(str(error))
        self._console.note([*self._notes, *notes])
        with _stopping_at_bad_input():
            if faults:
                raise InputError("\n".join(dict.fromkeys(faults)))

    def closing_words(self) -> list[str]:
        """The headline result, and where the rest are."""
        targets = set(self._workflow.dag_settings.targets)
        if targets and not targets & {"all", "report", REPORT}:
            folders = [self.studies[name].folder for name in sorted(targets & self.studies.keys())]
            return [f"The results are in {', '.join(folders) or RESULTS}."]
        headline = _read_record(self.jobs["report"]).get("headline", [])
        return [*headline, f"The report is {Path(REPORT).absolute()}"]

    def close(self) -> None:
        self._console.close()

    def _built_inputs(self, job: Job) -> list[str]:
        data = self.data_files(job)
        return [str(path) for path in job.inputs if path not in data]

    def _stamp(self, job: Job) -> str:
        makers = dict.fromkeys(self._makers.get(Path(path), job) for path in job.inputs)
        earlier = [self.stamp(maker) for maker in makers if maker is not job]
        made_from = json.dumps([job.task, job.code, digest(self.data_files(job)), earlier])
        return hashlib.sha256(made_from.encode()).hexdigest()

    def _is_current(self, job: Job) -> bool:
        return _read_record(job).get("stamp") == self.stamp(job)


@functools.cache
def _damaged_shards(shards: Path) -> set[Path]:
    try:
        return set(Folder.open(shards).damaged())
    except InputError:
        return set()  # There is no sweep yet.


def _read_record(job: Job) -> dict[str, Any]:
    try:
        return dict(json.loads(job.record.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _overrides(settings: Any) -> list[dict[str, Any]]:
    """--configfile and --config, read again since Snakemake takes NO for false and 070 for 56."""
    files = [read_yaml(Path(path)) for path in settings.configfiles]
    return files + [parse_settings([text], "--config") for text in settings.config_args or ()]
