import polars as pl
import pytest
from helpers import ROOT, notes, only_row, refused

from hstock_jax import compare, evaluate

MODELS = [ROOT / f"config/models/{name}.yaml" for name in ("new-zealand", "fifty-year", "durable")]


def test_all_types_are_in_the_first_ones_cu():
    first, cheap = compare({}, {"costs.construction": 50000}).to_dicts()
    alone = only_row(evaluate({"costs.construction": 50000}))
    assert alone["bcr"] < first["bcr"] < cheap["bcr"]
    assert cheap["yearly_cost"] == pytest.approx(alone["total_cost"] * 50000)
    assert cheap["total_cost"] == pytest.approx(cheap["yearly_cost"] / 95155.40)
    assert cheap["yearly_cost_per_m2"] == pytest.approx(cheap["yearly_cost"] / 100)


@pytest.mark.parametrize("index", [1, 2])
@pytest.mark.parametrize(
    ("cost", "measure"), [("break_even_cost", "bcr"), ("break_even_cost_by_area", "bcr_m2")]
)
def test_a_type_built_at_its_break_even_cost_equals_the_first(index, cost, measure):
    growth = {"growth_rate": 0.01}
    price = compare(MODELS, overrides=growth)[cost][index]
    again = compare(
        MODELS[0], {"file": MODELS[index], "costs.construction": price}, overrides=growth
    )
    assert again[measure][1] == pytest.approx(again[measure][0], rel=1e-12)


def test_a_fifty_year_structure_must_be_much_cheaper():
    first, short, _ = compare(*MODELS).to_dicts()
    assert short["span"] <= 50 and short["break_even_cost"] < 0.85 * first["construction_cost"]
    assert first["break_even_cost"] == pytest.approx(first["construction_cost"])


def test_says_when_no_price_breaks_even():
    with notes("no-break-even"):
        assert compare({}, {"costs.maintenance": 9000})["break_even_cost"][1] is None


def test_the_parts_add_up_to_the_whole_stock():
    table = compare(MODELS, shares=["70%", "10%", "20%"])
    parts, whole = table.head(3), table.row(-1, named=True)
    for name in (
        "total_cost",
        "refurbishment_cost",
        "yearly_cost",
        "service_loss_index",
        "floor_area",
    ):
        assert whole[name] == pytest.approx(parts[name].dot(pl.Series([0.7, 0.1, 0.2])))
    assert parts["part_of_stock_cost"].sum() == pytest.approx(whole["total_cost"])
    assert whole["bcr"] == pytest.approx(whole["service_loss_index"] / whole["total_cost"])


def test_components_add_up_in_the_common_cu():
    parts = (
        compare(MODELS, by_component=True)
        .group_by("type", maintain_order=True)
        .agg(pl.col("refurbishment_cost").sum())
    )
    assert parts["refurbishment_cost"].to_list() == pytest.approx(
        compare(MODELS)["refurbishment_cost"].to_list()
    )


def test_types_are_named_after_their_files(write):
    assert compare(write("a/house.yaml", ""), write("flat.yml", "floor_area: 60"))[
        "type"
    ].to_list() == ["house", "flat"]
    with refused('two rows would be called "house"'):
        compare("a/house.yaml", write("b/house.yaml", ""))


def test_shares_must_fit():
    with refused("add up to 90%"):
        compare({}, {}, shares=[0.5, 0.4])
    with refused("1 shares", "2 types"):
        compare({}, {}, shares=[1])
