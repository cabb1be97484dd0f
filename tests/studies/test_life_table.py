import numpy as np
import pytest
import reference
from helpers import notes, refused

from hstock_jax import life_table


@pytest.mark.parametrize(
    ("growth", "expectancy", "span"),
    [(0, 130.00, 225), (0.015, 93.17, 149), (0.02, 90.25, 143), (-0.01, 130.00, 225)],
)
def test_new_zealand_life_expectancy_and_natural_span(growth, expectancy, span):
    table = life_table({"growth_rate": growth})
    assert table["life_expectancy"][0] == pytest.approx(expectancy, abs=0.005)
    assert table["age"][-1] == span


@pytest.mark.parametrize("seed", range(4))
def test_columns_follow_their_definitions(seed):
    model = reference.random_model(seed)
    table = life_table(model)
    q = np.append(reference.mortality(model)[:-1], 1)
    s = np.cumprod(np.append(1, 1 - q))[:-1]
    lived = s - s * q / 2
    remaining, n = np.cumsum(lived[::-1])[::-1], table.height
    expected = {
        "loss_probability": q,
        "survival": s,
        "losses": s * q,
        "years_lived": lived,
        "years_remaining": remaining,
    }
    for name, values in (expected | {"services": reference.services(model)}).items():
        np.testing.assert_allclose(table[name], values[:n], rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(table["life_expectancy"], remaining[:n] / s[:n], rtol=1e-9)


def test_other_families_ignore_growth_unless_asked():
    def risk(**mortality):
        model = {"growth_rate": 0.02, "mortality": {"shape": 1, "scale": 100, **mortality}}
        return life_table(model)["loss_probability"][10]

    assert risk() == pytest.approx(1 - np.exp(-0.01))
    assert risk(growth_effect=True) / risk() == pytest.approx(1 + 78.62 * 0.02**0.7)


def test_tables_hold_their_last_value(write):
    write("q.csv", "age,q\n0,0\n1,0.1\n2,0.5\n")
    write("d.csv", "age,services\n0,100%\n1,80%\n")
    write("m.csv", "age,maintenance\n0,1\n1,3\n")
    with notes("last-mortality-holds", "q.csv"):
        table = life_table({"mortality": "q.csv", "depreciation": "d.csv", "maintenance": "m.csv"})
    assert table["survival"][:5].to_list() == pytest.approx([1, 1, 0.9, 0.45, 0.225])
    assert (table["services"][4], table["maintenance"][4]) == (0.8, 3)


def test_mortality_from_survivors(write):
    write("l.csv", "age,lx\n0,1000\n1,800\n2,200\n3,0\n")
    assert life_table({"mortality": "l.csv"})["loss_probability"][:3].to_list() == pytest.approx(
        [0.2, 0.75, 1]
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,0\n2,0.1", ["q.csv, row 3", "gap in the ages: 1 is missing"]),
        ("0,0\n1,1.2", ["q.csv, row 3", '"1.2"', "from 0 to 1"]),
        ("0,0\n0,0.1", ["q.csv, row 3", "duplicate of row 2"]),
    ],
)
def test_faulty_mortality_tables_are_refused(write, rows, words):
    with refused(*words):
        life_table({"mortality": write("q.csv", f"age,q\n{rows}\n")})
