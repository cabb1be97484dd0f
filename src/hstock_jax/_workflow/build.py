"""What the Snakefile asks: which studies there are, and what each job depends on."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hstock_jax._errors import InputError, collected_notes, quoted, suggestion
from hstock_jax._specs.spec import Spec, located
from hstock_jax._specs.text import missing_file
from hstock_jax._studies.sweep.spec import SweepFile, shard_name
from hstock_jax._workflow.config import Config, SweepStudy
from hstock_jax._workflow.folder import CONFIG
from hstock_jax._workflow.process import keep_compilations, start_quickly
from hstock_jax._workflow.staleness import code_of, digest, versions
from hstock_jax._workflow.studies import Study, studies


@contextmanager
def _stopping_at_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from None


class Build:
    def __init__(self, workflow_folder: str, overrides: Mapping[str, Any]) -> None:
        keep_compilations()
        start_quickly()
        self.published = Path(workflow_folder, "data/raw")
        self._scripts = Path(workflow_folder, "workflow/scripts")
        with _stopping_at_bad_input():
            self.config = Config.load(CONFIG, overrides)
            self.studies = list(studies(self.config))
            self._made = {Path(self.fit_file(study)) for study in self.of("fits")}
            for path in {
                path for study in self.studies for path in study.spec.files()
            } - self._made:
                if not path.is_file():
                    raise InputError(missing_file(path))

    def of(self, *kinds: str) -> list[Study]:
        return [study for study in self.studies if study.kind in kinds]

    def sweep(self, name: str) -> Study:
        return next(study for study in self.of("sweeps") if study.name == name)

    @property
    def papers(self) -> list[Study]:
        return [study for study in self.studies if study.is_paper]

    @property
    def reported(self) -> list[Study]:
        return [study for study in self.studies if not getattr(study.spec, "on_request", False)]

    @staticmethod
    def fit_file(study: Study) -> str:
        return f"{study.folder}/mortality.json"

    @staticmethod
    def shards(study: Study) -> list[str]:
        count = study.spec.shards or 1
        return [f"{study.folder}/shards/{shard_name(index, count)}" for index in range(count)]

    @staticmethod
    def data(study: Study) -> list[Path]:
        """A study's input files. A name with braces would be a wildcard, so its digest must do."""
        return [path for path in study.spec.files() if "{" not in str(path)]

    def published_digest(self) -> str:
        return digest(sorted(self.published.glob("*.csv")))

    def code(self, script: str) -> str:
        return code_of(self._scripts / script)

    def stated(self, spec: Spec) -> dict[str, str]:
        """A spec as a job's parameter. The digest catches data swapped for an older file."""
        document = spec.document()
        if isinstance(spec, SweepStudy):
            document = {
                key: value for key, value in document.items() if key in SweepFile.model_fields
            }
            document["shards"] = spec.shards or 1
        return {
            "spec": json.dumps(document),
            "data": digest(sorted(set(spec.files()) - self._made)),
        }

    def record(self) -> dict[str, str]:
        """What the report says of how it was made."""
        return {"json": json.dumps({"config": self.config.document(), "versions": versions()})}

    def check(self) -> None:
        """Read every table now, so that all faults show before any job starts."""
        faults: list[str] = []
        with collected_notes() as notes:
            for study in self.studies:
                try:
                    if not self._made.intersection(study.spec.files()):
                        with located(f"{CONFIG}, {study.id}"):
                            _read(study)
                except InputError as error:
                    faults.append(str(error))
        for message in notes:
            print(f"note: {message}", file=sys.stderr)
        with _stopping_at_bad_input():
            if faults:
                raise InputError("\n".join(dict.fromkeys(faults)))


def _read(study: Study) -> None:
    # Imported here so that a run with nothing to do does not wait for them.
    from hstock_jax._studies.fit.data.reading import read_data
    from hstock_jax._studies.sweep.designs import Design

    if study.kind == "fits":
        read_data(study.spec)
    elif study.kind == "sweeps":
        keys = Design.of(study.spec.inlined()).keys
        for key in set(study.spec.map_over) - set(keys):
            raise InputError(
                f'"sweeps.{study.name}.map_over": {quoted(key)} does not vary; '
                f"{suggestion(key, keys)}"
            )
    else:
        study.spec.inlined()
