"""A fit's tables, and the file that a model can name."""

from typing import Any

from hstock_jax._studies.fit.run import fitted
from hstock_jax._studies.fit.spec import FitStudy


def tables(study: FitStudy) -> dict[str, Any]:
    fit = fitted(study)
    return {**vars(fit), "mortality.json": fit._file.model_dump_json(indent=1) + "\n"}
