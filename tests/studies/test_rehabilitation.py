import numpy as np
import pytest
import reference
from helpers import notes, only_row, published

from hstock_jax import rehabilitate


@pytest.mark.parametrize("growth", [0, 0.02])
def test_the_published_table(growth):
    table, printed = (
        rehabilitate({"growth_rate": growth}),
        published("1998-table1-rehabilitation").filter(growth_rate=growth),
    )
    assert table.columns[: printed.width] == printed.columns
    allowed = {
        "bcr_lower": 0.15,
        "bcr_maximum": 0.15,
        "services_ratio": 0.005,
        "max_cost_ratio": 0.006,
    }
    for name in printed.columns:
        np.testing.assert_allclose(
            table[name], printed[name], rtol=0, atol=allowed.get(name, 0.0002)
        )


def test_yearly_steps_move_the_best_ages():
    table = rehabilitate(step=1)
    assert (table["bcr_lower"].arg_max(), table["bcr_maximum"].arg_max()) == (51, 77)


@pytest.mark.parametrize("seed", range(8))
def test_matches_a_plain_simulation(seed):
    rng = np.random.default_rng(seed)
    model = {
        key: value
        for key, value in reference.random_model(seed).items()
        if key not in ("scale", "components")
    }
    model |= {
        "maintenance": {"kind": "exponential", "factor": rng.uniform(0.5, 2)},
        "discount_rate": rng.uniform(0.06, 0.12),
        "rehabilitation": {"share": rng.uniform(0.3, 1)},
    }
    table = rehabilitate(model, step=1)
    for age in (0, int(rng.integers(1, 110))):
        expected, row = reference.rehabilitated_stock(model, age), table.row(age, named=True)
        assert {name: row[name] for name in expected} == pytest.approx(
            expected, rel=1e-9, abs=1e-13
        )


def test_a_share_of_the_stock_mixes_the_figures_per_dwelling():
    whole = rehabilitate()
    mixed = rehabilitate({"rehabilitation": {"share": 0.6, "share_of": "stock"}})
    for name in ("services_ratio", "total_cost"):
        np.testing.assert_allclose(
            mixed[name], 0.6 * whole[name] + 0.4 * whole[name][0], rtol=1e-12
        )


def test_charges_at_most_a_new_dwelling_and_says_so():
    with notes("rebuilding-cheaper"):
        table = rehabilitate({"depreciation": "straight_line", "maintenance": {"factor": 2}})
    row = only_row(table.filter(rehabilitation_age=130))
    assert (
        row["max_cost_ratio"] > 1
        and row["rebuilding_cheaper"]
        and not table["rebuilding_cheaper"][1]
    )
    # Half of a cohort reaches 130, and each of those costs 1 cu, as much as a replacement.
    assert row["rehabilitation_cost"] / row["replacement_cost"] == pytest.approx(0.5)
