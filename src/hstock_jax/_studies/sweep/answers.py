"""Every answer that a sweep allows, each made when it is asked for."""

import shutil
import tempfile
import weakref
from functools import partial
from typing import Any

import polars as pl

from hstock_jax._studies.sweep.study import SweepStudy
from hstock_jax._studies.sweep.summary import Summary


def tables(study: SweepStudy) -> dict[str, Any]:
    asked = study.map_over, study.outputs, study.device
    if study.finished_in:
        summary = Summary(study.finished_in, *asked)
    else:
        # JAX is imported only where it is used, since some answers compute nothing.
        from hstock_jax._studies.sweep.run import sweep

        scratch = tempfile.mkdtemp(prefix="hstock-")
        try:
            sweep(study.sweep_file(), scratch, device=study.device)
            summary = Summary(scratch, *asked)
        except BaseException:
            shutil.rmtree(scratch)
            raise
        weakref.finalize(summary, shutil.rmtree, scratch, ignore_errors=True)
    return {
        "size": pl.DataFrame({"scenarios": [summary.sweep.scenarios]}),
        "elasticities": partial(_elasticities, study),
        **{answer: partial(summary.table, answer) for answer in study.answers()},
    }


def _elasticities(study: SweepStudy) -> pl.DataFrame:
    from hstock_jax._studies.elasticities.run import elasticities_of

    return elasticities_of(study.model, study.analysis)
