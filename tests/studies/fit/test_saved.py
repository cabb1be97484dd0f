"""The file that a fit leaves, and the models that name it."""

import json

import numpy as np
import polars as pl
import pytest
from helpers import ROOT, notes, refused, weibull
from scipy import stats
from simulated import WINDOW, estimates, register

from hstock_jax import compare, evaluate, fit, life_table, project, study, sweep

pytestmark = pytest.mark.slow

STORED = ROOT / "tests/stored"


def test_a_saved_fit_feeds_every_analysis(write):
    result = fit(register(0), window=WINDOW)
    result.save("fit.json")
    ours = estimates(result)
    by_hand, named = {"mortality": weibull(ours["shape"], ours["scale"])}, {"mortality": "fit.json"}
    assert evaluate(named).equals(evaluate(by_hand))
    assert compare(named, by_hand)["bcr"].n_unique() == 1
    assert project({"years": 2020, "stock": 1, "model": named}).equals(
        project({"years": 2020, "stock": 1, "model": by_hand})
    )
    assert not evaluate({"mortality": {"file": "fit.json", "family": "lognormal"}}).equals(
        evaluate(named)
    )
    rows = sweep({"vary": {"mortality": {"fit": "fit.json"}}}, "out").read()
    interval = estimates(result, "lower")["scale"], estimates(result, "upper")["scale"]
    assert np.quantile(rows["mortality.scale"], [0.025, 0.975]) == pytest.approx(interval, rel=1e-3)
    assert rows["bcr"].std() > 0


def two_types():
    flats = register(1, lifetimes=stats.weibull_min(2.5, scale=60))
    return {"house": register(0), "flat": flats}


def stacked(types):
    return pl.concat(rows.with_columns(kind_of_home=pl.lit(name)) for name, rows in types.items())


def test_each_type_is_fitted_as_if_alone_and_a_projection_names_it(write):
    types, options = two_types(), {"window": WINDOW, "family": "weibull"}
    result = fit(stacked(types), by="kind_of_home", **options)
    result.save("fit.json")
    alone = {name: estimates(fit(rows, **options)) for name, rows in types.items()}
    assert {name: estimates(result, type=name) for name in types} == alone
    assert "type" not in fit(stacked(types), **options).estimates.columns

    def losses(mortality):
        stock = pl.DataFrame({"type": list(types), "year_built": 1950, "dwellings": [700, 300]})
        models = {name: {"mortality": mortality(name)} for name in types}
        return project({"years": 2020, "stock": stock, "types": models})["demolition"].item()

    by_hand = losses(lambda name: weibull(alone[name]["shape"], alone[name]["scale"]))
    assert losses(lambda name: {"file": "fit.json", "type": name}) == by_hand
    assert losses(lambda name: "fit.json") == by_hand
    rows = sweep({"vary": {"mortality": {"fit": "fit.json", "type": "flat"}}}, "out").read()
    assert rows["mortality.scale"].median() == pytest.approx(alone["flat"]["scale"], rel=1e-3)
    with refused("fit.json", '"house", "flat"', '"type"'):
        evaluate({"mortality": "fit.json"})
    with refused('"flats"', 'did you mean "flat"'):
        evaluate({"mortality": {"file": "fit.json", "type": "flats"}})


def test_a_type_with_too_little_data_is_left_out_and_named():
    types = {"house": register(0), "boat": register(0).filter(pl.col("year_demolished").is_null())}
    with notes("type-left-out", "boat"):
        result = fit(stacked(types), by="kind_of_home", window=WINDOW, family="weibull")
    assert set(result.estimates["type"]) == {"house"}
    many = register(0).with_columns(street=pl.int_range(pl.len()).cast(str))
    with refused('"street"', "the limit is 50"):
        fit(many, by="street", window=WINDOW)


def test_warnings_are_saved_and_repeated_for_their_own_type_alone(write):
    types = two_types()
    estate = pl.DataFrame({"year_built": [1990] * 300, "year_demolished": 2010})
    types["flat"] = pl.concat([types["flat"], estate], how="vertical_relaxed")
    result = fit(stacked(types), by="kind_of_home", window=WINDOW, family="weibull")
    result.save(path := write("fit.json", ""))
    assert json.loads(path.read_text())["warnings"] == list(result.warnings) != []

    def notes_of(name):
        return study("life_table", {"mortality": {"file": "fit.json", "type": name}}).notes

    (recalled,) = notes_of("flat")
    assert recalled.code == "fitted-with-warnings" and result.warnings[0] in recalled
    assert notes_of("house") == []


def test_a_share_never_lost_is_recovered_saved_and_drawn_from(write):
    core = pl.DataFrame({"year_built": np.arange(20_000) % 161 + 1860, "year_demolished": None})
    rows = pl.concat([register(4, 80_000, stats.weibull_min(3, scale=60)), core])
    with notes("curve-missed", "--never-lost"):
        fit(rows, window=WINDOW, family="weibull")
    result = fit(rows, window=WINDOW, family="weibull", never_lost=True)
    lower, upper = estimates(result, "lower"), estimates(result, "upper")
    for name, true in {"shape": 3, "scale": 60, "never_lost": 0.2}.items():
        assert 0.9 * true < lower[name] < true < upper[name] < 1.1 * true
    assert not result.warnings and "life_expectancy" not in lower
    result.save("fit.json")
    survival = life_table({"mortality": "fit.json"})["survival"]
    assert survival[140] == pytest.approx(result.survival["weibull"][140])
    drawn = sweep({"vary": {"mortality": {"fit": "fit.json"}}}, "out").read()[
        "mortality.never_lost"
    ]
    interval = lower["never_lost"], upper["never_lost"]
    assert np.quantile(drawn, [0.025, 0.975]) == pytest.approx(interval, rel=2e-3)


def test_a_version_1_fit_repeats_its_warnings(write):
    stored = json.loads((STORED / "version-1/fit.json").read_text())
    write("old.json", json.dumps(stored | {"warnings": ["weibull: the fit did not converge."]}))
    with notes("fitted-with-warnings", "old.json", "weibull: the fit did not converge"):
        table = life_table({"mortality": "old.json"})
    assert table["survival"][130] == pytest.approx(np.exp(-((130 / 130.125917) ** 2.793825)))


def test_a_version_2_fit_opens():
    path = STORED / "version-2/fit.json"
    saved = next(
        entry for entry in json.loads(path.read_text())["families"] if entry["type"] == "house"
    )
    shape, scale, share = saved["parameters"].values()
    with notes("fitted-with-warnings", "fit.json"):
        table = life_table({"mortality": {"file": path, "type": "house"}})
    expected = share + (1 - share) * np.exp(-((100 / scale) ** shape))
    assert table["survival"][100] == pytest.approx(expected)


@pytest.mark.parametrize("covariance", [[[1, 2], [2, 1]], [[1]], [[1, 0], [0]], np.eye(3).tolist()])
def test_a_damaged_covariance_is_refused(write, covariance):
    stored = json.loads((STORED / "version-1/fit.json").read_text())
    stored["families"][0]["log_covariance"] = covariance
    with refused("fit.json", "not a covariance matrix"):
        evaluate({"mortality": write("fit.json", json.dumps(stored))})
