"""The best alternatives, against trying every combination."""

import itertools

import numpy as np
import polars as pl
import pytest
from helpers import notes, refused, weibull

from hstock_jax import evaluate, specify, study

CU = 150_000


def random_model(seed):
    rng = np.random.default_rng(seed)
    rows = [
        {
            "component": part,
            "alternative": way,
            "cost": 400.0 * rng.integers(cycle // 2, cycle + 9),
            "cycle_years": cycle,
        }
        for part, ways in (("Roof", "abc"), ("Walls", "ab"), ("Paint", "a"))
        for way, cycle in zip(ways, rng.integers(8, 70, len(ways)).tolist(), strict=True)
    ]
    held = {
        f"{row['component']}: {row['alternative']}": {"carbon": rng.uniform(1, 9)} for row in rows
    }
    return {
        "mortality": weibull(3, 100),
        "growth_rate": rng.uniform(-0.01, 0.02),
        "costs": {"construction": CU, "maintenance": 900, "demolition": 8000},
        "renewal": ["owners", "when_due"][seed % 2],
        "cycle_spread": 0.2 if seed == 2 else 0,
        "components": rows,
        "intensities": {"per_m2": {"carbon": 0.3}, "per_component": held},
    }


def every_combination(model):
    """Each design's curve from `evaluate`, with its extra first cost added by hand."""
    rows, curves = model["components"], []
    parts = [list(own) for _, own in itertools.groupby(rows, key=lambda row: row["component"])]
    for design in itertools.product(*parts):
        price = CU + sum(
            row["cost"] - own[0]["cost"] for row, own in zip(design, parts, strict=True)
        )
        names = [f"{row['component']}: {row['alternative']}" for row in design]
        held = {name: model["intensities"]["per_component"][name] for name in names}
        alone = model | {
            "components": list(design),
            "intensities": model["intensities"] | {"per_component": held},
        }
        curve = evaluate(alone, curve=True, overrides={"costs.construction": price})
        ways = pl.lit("".join(row["alternative"] for row in design))
        curves.append(curve.select("span", pl.col("bcr") * CU / price, "carbon_per_sye", ways=ways))
    return pl.concat(curves)


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_it_finds_the_best_of_every_combination(seed):
    model = random_model(seed)
    tried = every_combination(model)
    for objective, score in (("bcr", pl.col("bcr")), ("carbon", -pl.col("carbon_per_sye"))):
        best, found = tried.sort(score).tail(1), specify(model, objective=objective)
        assert "".join(found["alternative"]) == best["ways"].item()
        assert found.select(best.columns[:3]).row(0) == pytest.approx(best.row(0)[:3], rel=1e-9)
        first = tried.filter(ways="aaa").select(score.max()).item()
        assert found["gain"][0] == pytest.approx((best.select(score).item() - first) / abs(first))


def test_an_alternative_wins_just_below_its_break_even_cost_and_loses_just_above():
    model = random_model(4)
    rows = specify(model, alternatives=True).drop_nulls("break_even_cost").to_dicts()
    assert len(rows) >= 4
    for row, factor in itertools.product(rows, (0.999, 1.001)):
        price = factor * row["break_even_cost"]
        changes = {f"components.{row['component']}: {row['alternative']}.cost": price}
        if row["alternative"] == "a":  # The first is part of the construction cost.
            changes["costs.construction"] = CU + price - row["cost"]
        chosen = specify(model, overrides=changes).filter(component=row["component"])
        assert (chosen["alternative"].item() == row["alternative"]) == (factor < 1)


def test_other_commands_take_the_first_alternatives():
    model = random_model(0)
    with notes("first-alternatives", "Roof", "Walls"):
        found = evaluate(model, curve=True)
    curves = study("specify", model).tables["curves"].filter(design="first alternatives")
    for name in ("bcr", "carbon_per_sye"):
        assert curves[name].to_list() == pytest.approx(found[name].to_list())


def test_alternatives_and_their_contents_may_be_tables(write):
    model = random_model(0)
    held = [
        {"component": name[:-3], "alternative": name[-1], **amounts}
        for name, amounts in model["intensities"]["per_component"].items()
    ]
    files = {
        "components": write("parts.csv", pl.DataFrame(model["components"]).write_csv()),
        "intensities.per_component": write("held.csv", pl.DataFrame(held).write_csv()),
    }
    assert specify(model, overrides=files).equals(specify(model))


def test_bad_specifications():
    model = random_model(0)
    with refused("nothing to choose"):
        specify({})
    with refused("objective", 'did you mean "carbon"'):
        specify(model, objective="carbom")
    with refused("row 7", "duplicate"):
        specify(model | {"components": model["components"] + model["components"][:1]})
    with refused("costs.construction", "free to build"):
        specify(model, overrides={"components.Roof: a.cost": 2 * CU})
    del model["intensities"]["per_component"]["Roof: b"]
    with refused("no carbon", '"Roof: b"'):
        specify(model, objective="carbon")
