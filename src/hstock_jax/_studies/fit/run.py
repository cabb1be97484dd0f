"""Lifetime families fitted to data, ranked, with intervals and reasons for doubt."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, get_args

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array
from scipy.special import ndtri

from hstock_jax import _limits
from hstock_jax._dwelling.fit_file import FamilyFit, FitFile, check_fit_replaceable
from hstock_jax._dwelling.lifetimes import PARAMETERS, Lifetime
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import note
from hstock_jax._files import write_text
from hstock_jax._model import mortality
from hstock_jax._model.life_table import life_table, natural_span
from hstock_jax._specs.spec import Given
from hstock_jax._studies.fit.data.reading import read_data
from hstock_jax._studies.fit.data.series import Series
from hstock_jax._studies.fit.estimation import Estimate
from hstock_jax._studies.fit.groups import GroupEvidence
from hstock_jax._studies.fit.series import SeriesEvidence
from hstock_jax._studies.fit.spec import DataKind, FitStudy
from hstock_jax._version import __version__

# A Fibonacci lattice covers the unit square evenly, with no seed.
_DRAWS = (np.outer([1, 610], np.arange(987)) % 987 + 0.5) / 987
_Z = float(ndtri(0.975))
_WIDE_INTERVAL, _FAR_PAST = 4, 1.5


@dataclass(frozen=True)
class Fit:
    """The fitted families, the best first."""

    estimates: pl.DataFrame
    """Rows of family, parameter, estimate, and the ends of its 95% interval."""
    observed: pl.DataFrame
    """The data beside what each family predicts."""
    survival: pl.DataFrame
    """Each family's survival by age, and the nonparametric estimate where there is one."""
    warnings: tuple[str, ...]
    _file: FitFile = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the small JSON file that a model can name as its `mortality`."""
        check_fit_replaceable(Path(path))
        write_text(Path(path), self._file.model_dump_json(indent=1) + "\n")


def fit(
    data: Given | pl.DataFrame,
    *,
    kind: DataKind | None = None,
    window: tuple[int, int] | None = None,
    family: Lifetime | None = None,
    exclude: Sequence[int | str | tuple[int, int]] | None = None,
    hold_out: int | None = None,
    opening_growth: float | str | None = None,
    allow_demolished_only: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit Weibull, lognormal and normal lifetimes to a register, counts or a national series.

    Args:
        data: A table (a file or a frame), or a study file or its contents.
        kind: "register", "counts" or "series". The default is to tell from the columns.
        window: The first and last year in which losses were recorded, or two censuses' years.
        family: Fit only this one.
        exclude: For a series: years or periods, such as "1940-1947", to leave out.
        hold_out: For a series: how many of its last years to keep back as a test.
        opening_growth: For a series: the growth that shaped the first year's ages.
        allow_demolished_only: Fit even with nothing on the buildings that still stand.
        overrides: Such as `{"columns.year": "Perioden"}`.
    """
    options = {
        "kind": kind,
        "window": window,
        "family": family,
        "exclude": exclude or None,
        "hold_out": hold_out,
        "opening_growth": opening_growth,
        "allow_demolished_only": allow_demolished_only or None,
    }
    stated = {key: value for key, value in options.items() if value is not None}
    return fitted(FitStudy.load(data, stated, overrides))


@in_float64
def fitted(study: FitStudy) -> Fit:
    data = read_data(study)
    evidence = (
        SeriesEvidence(data, study.prior) if isinstance(data, Series) else GroupEvidence(data)
    )
    families = [study.family] if study.family else get_args(Lifetime)
    fits = sorted(evidence.estimates(families), key=lambda one: one.misfit)
    tests = evidence.tests(fits)
    rows: list[tuple[Any, ...]] = []
    saved, curves = [], {}
    warnings = [] if isinstance(data, Series) else list(data.doubts)
    for rank, one in enumerate(fits, 1):
        errors = evidence.errors(one)
        saved.append(_saved(one, errors.log_covariance))
        intervals, curves[one.family] = _intervals(saved[-1])
        rows += [(one.family, name, *values, rank) for name, values in intervals.items()]
        rows.append((one.family, "delta_aic", evidence.delta_aic(one, fits[0]), None, None, rank))
        rows += [(*test, None, None, rank) for test in tests if test[0] == one.family]
        doubts = list(_failures(one))
        if rank == 1:
            doubts += [*_doubts(one, intervals, evidence), *errors.doubts]
        warnings += [f"{one.family}: {doubt}." for doubt in doubts]
    rows += [(*test, None, None, None) for test in tests if test[0] == "naive"]
    yearly = {name: error for name, measure, error in tests if "yearly" in measure}
    if yearly and yearly[fits[0].family] > 0.9 * yearly["naive"]:
        warnings.append(
            f"{fits[0].family}: in the held-out years it is {yearly[fits[0].family]:.0%} off on "
            "average, which is no clear gain on holding the last ten years' loss rate "
            f"({yearly['naive']:.0%})."
        )
    for warning in warnings:
        note(warning)
    schema = {
        "family": str,
        "parameter": str,
        "estimate": float,
        "lower": float,
        "upper": float,
        "rank": int,
    }
    file = FitFile(
        hstock_version=__version__,
        data=data.description,
        families=tuple(saved),
        warnings=tuple(warnings),
    )
    survival = _survival(curves, evidence.nonparametric())
    return Fit(
        pl.DataFrame(rows, schema, orient="row"),
        evidence.observed(fits),
        survival,
        tuple(warnings),
        file,
    )


def _saved(one: Estimate, covariance: np.ndarray | None) -> FamilyFit:
    # Past a standard error of 5 in the logarithm, an interval says nothing at all.
    pinned = (
        covariance is not None
        and not one.at_bound
        and np.linalg.det(covariance) > 0
        and covariance.max() < 25
    )
    symmetric = (
        ((covariance + covariance.T) / 2).tolist() if covariance is not None and pinned else None
    )
    return FamilyFit(family=one.family, parameters=one.parameters, log_covariance=symmetric)


def _intervals(one: FamilyFit) -> tuple[dict[str, tuple[float, Any, Any]], np.ndarray]:
    """Each estimate with its 95% interval, and the survival curve."""
    point = np.array(list(one.parameters.values()))
    draws = one.draws(_DRAWS) if one.log_covariance else np.tile(point[:, None], _DRAWS.shape[1])
    summaries, curve = jax.device_get(_lives(np.column_stack([point, draws]), one.family))
    estimates = np.append(point, summaries[:, 0])
    ends: Any = [(None, None)] * 4
    if one.log_covariance:
        spread = np.exp(np.outer(np.sqrt(np.diagonal(one.log_covariance)), [-_Z, _Z]))
        ends = np.vstack(
            [point[:, None] * spread, np.quantile(summaries[:, 1:], [0.025, 0.975], axis=1).T]
        )
    names = [*one.parameters, "life_expectancy", "natural_span"]
    return {
        name: (value, *end) for name, value, end in zip(names, estimates, ends, strict=True)
    }, curve


@partial(jax.jit, static_argnames="family")
def _lives(parameters: Array, family: Lifetime) -> tuple[Array, Array]:
    def table(values: Array) -> Any:
        return life_table(
            mortality.continuous(
                mortality.LOG_SURVIVAL[family],
                _limits.AGES,
                **dict(zip(PARAMETERS[family], values, strict=True)),
            )
        )

    tables = jax.vmap(table, in_axes=1)(parameters)
    return jnp.stack(
        [tables.life_expectancy[:, 0], jax.vmap(natural_span)(tables.survival)]
    ), tables.survival[0]


def _failures(one: Estimate) -> Iterator[str]:
    if one.at_bound:
        yield "the fit did not converge; it ran off to the limit of a parameter"
    elif not one.converged:
        yield "the fit did not converge"


def _doubts(
    one: Estimate, intervals: Mapping[str, Any], evidence: GroupEvidence | SeriesEvidence
) -> Iterator[str]:
    loose = [
        name
        for name, (_, lower, upper) in intervals.items()
        if name in one.parameters and (lower is None or upper > _WIDE_INTERVAL * lower)
    ]
    if loose:
        yield f"the data cannot pin down its {' and '.join(loose)}"
    if (expectancy := intervals["life_expectancy"][0]) > _FAR_PAST * evidence.oldest:
        yield (
            f"its life expectancy, {expectancy:.0f} years, lies far past {evidence.reach}, "
            "so it rests on the family's shape more than on the data"
        )


def _survival(
    curves: Mapping[Any, np.ndarray], observed: tuple[np.ndarray, np.ndarray] | None
) -> pl.DataFrame:
    ages, best = np.arange(_limits.AGES), next(iter(curves.values()))
    table = pl.DataFrame({"age": ages, **curves})
    last = int(natural_span(jnp.asarray(best)))
    if observed is not None:
        # Where the young were never seen, the curve is known only from the first age seen on.
        seen, survival = observed
        values = np.interp(ages, seen, survival * np.interp(seen[0], ages, best), np.nan, np.nan)
        table, last = (
            table.with_columns(nonparametric=pl.Series(values, nan_to_null=True)),
            max(last, int(seen[-1])),
        )
    return table.head(last + 1)
