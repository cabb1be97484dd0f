import jax
import numpy as np
import polars as pl
import pytest
from helpers import FIVE, refused, weibull
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hstock_jax import evaluate, project, study, summarise, sweep
from hstock_jax._studies.sweep.spec import SweepStudy
from hstock_jax._sweep.answers import Answers
from hstock_jax._sweep.store import Folder
from hstock_jax._sweep.tally import streamed_quantiles

pytestmark = [pytest.mark.slow, pytest.mark.optimised]


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return sweep(
        FIVE,
        tmp_path_factory.mktemp("five"),
        overrides={"samples": 4096, "shards": 3, "curves": True},
    )


@given(
    st.lists(st.lists(st.floats(-1e6, 1e6) | st.integers(0, 3), min_size=1), min_size=1, max_size=4)
)
def test_streamed_quantiles_are_exact(batches):
    levels, values = [0.05, 0.25, 0.5, 0.95], np.concatenate(batches)
    found = streamed_quantiles(lambda: map(np.array, batches), values.min(), values.max(), levels)
    assert found == np.quantile(values, levels, method="inverted_cdf").tolist()


def test_quantiles(done):
    rows = {row["outcome"]: row for row in summarise(done.folder).to_dicts()}
    for name in ("bcr", "optimum_span"):
        values = done.read()[name].to_numpy()
        assert [rows[name][key] for key in ("min", "q05", "median", "max")] == np.quantile(
            values, [0, 0.05, 0.5, 1], method="inverted_cdf"
        ).tolist()
        assert rows[name]["mean"] == pytest.approx(values.mean())


def test_losses_and_bands_agree_with_the_stored_curves(done):
    loss = 1 - pl.col("bcr") / pl.col("bcr").max().over("scenario")
    at_70 = done.curves().with_columns(loss=loss).filter(span=70).collect()
    losses = summarise(done.folder, "losses")
    expected = (
        70,
        at_70["loss"].mean(),
        at_70["loss"].max(),
        (done.read()["optimum_span"] == 70).mean(),
    )
    assert losses.filter(span=70).row(0) == pytest.approx(expected)
    assert (
        losses["share_optimal"].sum() == pytest.approx(1)
        and losses["expected_loss"].is_finite().all()
    )
    band = summarise(done.folder, "bands").filter(span=70)
    assert band["q25"].item() == pytest.approx(
        np.quantile(at_70["bcr"], 0.25, method="inverted_cdf")
    )


@pytest.mark.parametrize("outcome", ["bcr", "optimum_span"])
def test_sobol_indices_agree_with_scipy(done, outcome):
    summary = Answers(Folder.open(done.folder), SweepStudy.load(done))
    ranges = [stats.uniform(how.low, how.high - how.low) for how in summary.spec.vary.values()]
    theirs = stats.sobol_indices(
        func=lambda x: summary.engine.rows(x)[outcome][None] * 1.0, n=2**15, dists=ranges, rng=3
    )
    ours = (
        summary.table("indices")
        .filter(outcome=outcome)
        .sort(pl.col("parameter").cast(pl.Enum(done.varied)))
    )
    for name, expected in (("first_order", theirs.first_order), ("total", theirs.total_order)):
        np.testing.assert_allclose(ours[name], expected, atol=0.025)
        assert ((ours[f"{name}_lower"] <= expected) & (ours[f"{name}_upper"] >= expected)).all()
        assert (ours[f"{name}_upper"] - ours[f"{name}_lower"]).max() < 0.07


def test_tornado_and_map_agree_with_evaluate(done):
    middle = {"depreciation.threshold": 0.5, "costs.escalation": 0.005, "scale.cycles": 1.05}
    top = summarise(done.folder, "tornado").row(0, named=True)
    assert (top["parameter"], top["low"]) == ("growth_rate", pytest.approx(0.0015))
    assert top["at_low"] == pytest.approx(evaluate(middle | {"growth_rate": 0.0015})["bcr"].item())
    cell = summarise(done.folder, "map", over=["growth_rate", "scale.cycles"]).row(100, named=True)
    alone = evaluate(middle | {key: cell[key] for key in ("growth_rate", "scale.cycles")})
    assert (cell["optimum_span"], cell["bcr"]) == pytest.approx(alone.select("span", "bcr").row(0))


def test_sensitivities_explain_any_result(done):
    middle = {"growth_rate": 0.015, "depreciation.threshold": 0.5, "scale.cycles": 1.05}
    found = study("sweep", done.folder, overrides={"outputs": ["maintenance_cost"]})
    top = found.tables["tornado"].row(0, named=True)
    alone = evaluate(middle | {"costs.escalation": 0.0095})["maintenance_cost"].item()
    assert (top["parameter"], top["at_high"]) == ("costs.escalation", pytest.approx(alone))
    assert found.tables["indices"].row(0)[:2] == ("maintenance_cost", "costs.escalation")
    assert '"Maintenance (cu a year)" most is "Rise of upkeep with age"' in found.findings[1]
    assert "Maintenance (cu a year)" in found.charts["map"].to_json()
    with refused("output", 'did you mean "mean_age"'):
        summarise(done.folder, "tornado", outputs=["mean_ages"])


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="there is a GPU")
def test_answers_are_computed_on_the_device_that_is_named(done):
    for answer in ("losses", "tornado"):
        with refused("no GPU"):
            summarise(done.folder, answer, device="gpu")


def test_answers_that_a_sweep_cannot_give(tmp_path):
    sweep({"table": [{"growth_rate": 0}, {"growth_rate": 0.01}]}, tmp_path)
    assert summarise(tmp_path, "map")["growth_rate"].to_list() == [0, 0.01]
    with refused("independent inputs", '"tornado", "map".'):
        summarise(tmp_path, "indices")
    with refused("not a sweep's folder"):
        summarise(tmp_path / "elsewhere")


def test_a_stock_that_dies_before_the_shortest_span_counts_at_its_best(tmp_path):
    model = {"mortality": weibull(3, 100)}
    sweep({"model": model, "design": "grid", "vary": {"mortality.scale": [10, 100]}}, tmp_path)
    assert summarise(tmp_path, "losses")["expected_loss"].min() == 0
    short_lived = evaluate({"mortality": weibull(3, 10)})["bcr"].item()
    assert summarise(tmp_path, "bands")["q05"].to_numpy() == pytest.approx(short_lived)


def test_a_projection_of_several_types_with_rehabilitation(tmp_path):
    stock = {
        "years": [2020, 2120],
        "types": {
            "1930s": {"structural_life": 50},
            "1970s": {"structural_life": 40, "components": []},
        },
        "mix": {"1930s": 0.5, "1970s": 0.5},
        "stock": 1000,
        "events": [{"kind": "rehabilitation", "years": [2020, 2022], "share": 0.5}],
    }
    done = sweep({"study": stock, "design": "grid", "vary": {"events.0.share": [0.5]}}, tmp_path)
    years = project(stock)
    mean_age = years["mean_age"].dot(years["dwelling_years"]) / years["dwelling_years"].sum()
    assert done.read()["mean_age"].item() == pytest.approx(mean_age, rel=1e-9)
    assert summarise(tmp_path, "bands").filter(outcome="demolition")[
        "median"
    ].to_numpy() == pytest.approx(years["demolition"].to_numpy())


def test_bands_are_of_the_curves_asked_for(tmp_path, cli):
    spec = {"study": {"years": [2020, 2030], "stock": 1}, "vary": {"model.growth_rate": [0, 0.01]}}
    done = sweep(spec | {"samples": 16}, tmp_path)
    asked = summarise(done, "bands", outputs=["demolition"])
    assert asked.equals(summarise(done, "bands").filter(outcome="demolition"))
    printed = cli("summarise", tmp_path, "bands", "--output=demolition", "--format=csv").out
    assert pl.read_csv(printed.encode())["outcome"].to_list() == ["demolition"] * 11
    with refused("output", 'did you mean "demolition"'):
        summarise(done, "bands", outputs=["demolitions"])


def test_the_shipped_sweep_prints_no_note(tmp_path, cli):
    done = cli("sweep", FIVE, "--out", tmp_path, "--set=samples=256")
    assert done.status == 0 and "note" not in done.err.lower()
