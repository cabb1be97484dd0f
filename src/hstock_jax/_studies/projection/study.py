"""A projection's tables, with the large one by cohort made only if it is asked for."""

from typing import Any

from hstock_jax._studies.projection.run import projected
from hstock_jax._studies.projection.spec import Projection


def tables(study: Projection) -> dict[str, Any]:
    by_cohort = {"cohort": lambda: projected(study, with_cohorts=True)["cohort"]}
    return {**projected(study, with_cohorts=False), **by_cohort}
