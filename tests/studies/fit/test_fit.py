import lifelines
import numpy as np
import polars as pl
import pytest
from helpers import notes, refused
from scipy import stats
from simulated import (
    LIFETIMES,
    TRUTH,
    WINDOW,
    censuses,
    estates,
    estimates,
    partly_undated,
    register,
    series,
    surveys,
)

from hstock_jax import fit
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._studies.fit.ranking import evidence_of, rank_families
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._studies.registry import KINDS
from hstock_jax._tables.reader import Reader

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_a_register_fit_matches_lifelines(family):
    rows = register(0)
    built, gone = rows["year_built"].to_numpy() + 0.5, rows["year_demolished"].to_numpy()
    entry = np.maximum(2000 - built, 0)
    lower = np.where(np.isnan(gone), 2021 - built, np.maximum(gone - built, 1e-9))
    upper = np.where(np.isnan(gone), np.inf, gone + 1 - built)
    fitter = lifelines.WeibullFitter() if family == "weibull" else lifelines.LogNormalFitter()
    peer = fitter.fit_interval_censoring(lower, upper, entry=entry)
    result = fit(rows, window=WINDOW, family=family)
    ours = estimates(result)
    if family == "weibull":
        assert (ours["shape"], ours["scale"]) == pytest.approx((peer.rho_, peer.lambda_), rel=1e-4)
        width = estimates(result, "upper")["scale"] - estimates(result, "lower")["scale"]
        assert width == pytest.approx(2 * 1.96 * peer.summary["se(coef)"]["lambda_"], rel=0.03)
    else:
        assert ours["mean"] == pytest.approx(np.exp(peer.mu_ + peer.sigma_**2 / 2), rel=1e-4)


def test_the_nonparametric_curve_is_kaplan_and_meiers():
    rows = register(1)
    built = rows["year_built"].to_numpy()
    last = rows["year_demolished"].fill_null(2020).to_numpy() - built
    peer = lifelines.KaplanMeierFitter().fit(
        last + 0.5,
        rows["year_demolished"].is_not_null().to_numpy(),
        entry=np.maximum(2000 - built - 0.5, 0),
    )
    ours = fit(rows, window=WINDOW, family="weibull").survival["nonparametric"]
    for age in (30, 80, 130):
        assert ours[age] == pytest.approx(peer.predict([age - 0.5, age + 0.5]).mean(), rel=1e-9)


@pytest.mark.parametrize(
    ("family", "lifetimes"),
    [
        ("weibull", stats.weibull_min(2.5, scale=110)),
        ("lognormal", stats.lognorm(0.4, scale=90)),
        ("normal", stats.truncnorm(-100 / 30, np.inf, 100, 30)),
        ("loglogistic", stats.fisk(4, scale=90)),
    ],
)
def test_the_true_family_ranks_first_and_is_recovered(family, lifetimes):
    result = fit(register(2, 150_000, lifetimes), window=WINDOW)
    assert result.estimates["family"][0] == family and result.estimates[
        "rank"
    ].unique().to_list() == [1, 2, 3, 4]
    assert estimates(result)["life_expectancy"] == pytest.approx(lifetimes.mean(), rel=0.01)
    assert estimates(result)["median"] == pytest.approx(lifetimes.median(), rel=0.01)
    assert estimates(result)["natural_span"] == pytest.approx(lifetimes.isf(0.001), rel=0.03)
    assert not result.warnings


@pytest.mark.parametrize(
    ("simulate", "options"),
    [
        (register, {"window": WINDOW}),
        (estates, {"window": WINDOW}),
        (partly_undated, {"window": WINDOW}),
        (censuses, {}),
        (surveys, {}),
        (series, {"opening_growth": 0.01}),
    ],
    ids=["register", "estates", "undated", "censuses", "surveys", "series"],
)
def test_95_percent_intervals_cover_about_95_percent(simulate, options):
    truth, covered = TRUTH | {"life_expectancy": LIFETIMES.mean()}, []
    simulated = []
    for seeds in (range(50), range(50, 100)):  # Read as types, since one table is read quickly.
        table = pl.concat(simulate(seed).with_columns(run=pl.lit(f"run {seed}")) for seed in seeds)
        simulated += (
            KINDS["fit"]
            .resolve(FitStudy.load(table, options | {"by": "run"}), Reader())
            .types.values()
        )
    assert len(simulated) == 100
    for data in simulated:
        intervals = in_float64(rank_families)(evidence_of(data), ["weibull"], False)[0].intervals
        covered.append(
            [intervals[key].lower <= true <= intervals[key].upper for key, true in truth.items()]
        )
    rates = np.mean(covered, axis=0)
    print(f"coverage of {simulate.__name__}: {rates}")
    # Three standard errors of a share of 0.95 in 100 runs is 0.065.
    assert (rates >= 0.885).all() and rates.mean() < 1


def test_counts_by_age():
    survival = np.exp(-((np.arange(151) / 110) ** 2.5))
    counts = pl.DataFrame(
        {"age": range(150), "standing": 1e5, "lost": 1e5 * (1 - survival[1:] / survival[:-1])}
    )
    ours = estimates(fit(counts))
    assert {name: ours[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-6)


def test_with_nothing_held_out_the_forecasts_have_columns_and_no_rows():
    forecasts = fit(register(0), window=WINDOW, family="weibull").forecasts
    assert (forecasts.columns, forecasts.height) == (["start", "family", "held_out_total_error"], 0)


def test_censuses_headed_by_their_years():
    table = censuses(0)
    by_year = table.rename({"2000": "Dwellings 2000", "2010": "Dwellings 2010"})
    table = table.rename({"2000": "first_census", "2010": "second_census"})
    assert fit(by_year, family="weibull").estimates.equals(
        fit(table, window=(2000, 2010), family="weibull").estimates
    )


def test_a_series_with_gaps_and_years_left_out():
    year = pl.col("year")
    spoiled = (
        series(0, noise=0)
        .with_columns(
            losses=pl.when(year.is_between(1940, 1947))
            .then(pl.col("losses") * 9)
            .when(year != 1960)
            .then("losses"),
            stock=pl.when(year != 1970).then("stock"),
        )
        .filter(year != 1980)
    )
    result = fit(spoiled, exclude=["1940-1947"], hold_out=20, opening_growth="1%", family="weibull")
    ours = estimates(result)
    assert {name: ours[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-4)
    assert abs(ours["held_out_total_error"]) < 1e-4
    recent, held = spoiled.filter(year.is_between(1990, 1999)), spoiled.filter(year > 1999)
    naive = (
        recent["losses"].sum() / recent["stock"].sum() * held["stock"].sum() / held["losses"].sum()
        - 1
    )
    assert result.estimates.filter(family="naive")["estimate"][0] == pytest.approx(naive)


def test_a_series_from_two_files_is_joined_on_the_year(write):
    table = series(0).tail(14)
    write("stock.csv", table.select("year", "stock").write_csv())
    write("losses.csv", table.select("year", "losses").reverse().write_csv())
    two = {"file": "stock.csv", "columns": {"losses": {"file": "losses.csv"}}}
    assert estimates(fit(two, family="weibull")) == pytest.approx(
        estimates(fit(table, family="weibull"))
    )


def test_losses_that_fall_as_the_stock_ages_are_warned_of():
    falling = series(0, noise=0.02).with_columns(
        losses=pl.when(pl.col("year").is_between(2000, 2018)).then(
            9e3 * 0.92 ** (pl.col("year") - 2000)
        )
    )
    with notes("trend-missed"):
        result = fit(falling, family="weibull", hold_out=5)
    assert result.observed.filter(use="held out")["year"].to_list() == list(range(2014, 2019))


def test_a_series_of_each_region():
    regions = {"North": series(0), "South": series(1)}
    table = pl.concat(rows.with_columns(region=pl.lit(name)) for name, rows in regions.items())
    result = fit(table, by="region", family="weibull")
    assert estimates(result, type="South") == estimates(fit(regions["South"], family="weibull"))


def test_a_series_may_start_from_a_table_of_ages():
    ages = pl.DataFrame({"year_built": ["1790-1809", "1880-1889"], "dwellings": [7e5, 3e5]})
    table = series(0, noise=0, opening=ages)
    result = fit(table, family="weibull", opening_stock=ages)
    assert {name: estimates(result)[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-4)
    assert abs(estimates(fit(table, family="weibull"))["scale"] / TRUTH["scale"] - 1) > 0.05
    with notes("opening-stock-scaled", "1,000", "1,000,000", "1890"):
        fit(table, family="weibull", opening_stock=ages.with_columns(pl.col("dwellings") / 1000))
    with refused("built after 1890", '"window"'):
        fit(table, opening_stock=pl.DataFrame({"year_built": [1880, 1950], "dwellings": 5e5}))
    with refused("not both"):
        fit(table, opening_stock=ages, opening_growth="1%")


def test_each_other_opening_growth_is_a_fit_of_its_own():
    table, options = series(1).tail(60), {"family": "weibull", "overrides": {"prior": False}}
    options["hold_out"] = 30  # Half of the years, so that there is only one start year to fit.
    with notes("depends-on-opening-growth"):
        tried = fit(table, opening_growth="1%", **options).assumptions
    changed = estimates(fit(table, opening_growth="1.5%", **options))
    row = tried.filter(choice="opening growth of 1.5%")
    for name in ("life_expectancy", "held_out_total_error"):
        assert row[name].item() == pytest.approx(changed[name], rel=1e-4)


def test_held_out_years_do_not_touch_the_fit():
    table = series(1)
    tripled = table.with_columns(losses=pl.col("losses") * (1 + 2 * (pl.col("year") > 1999)))
    first, second = (
        estimates(fit(series_table, hold_out=20, family="weibull"))
        for series_table in (table, tripled)
    )
    assert first["scale"] == second["scale"] and second["held_out_total_error"] < -0.5


def test_each_start_year_is_a_forecast_from_what_came_before():
    table, options = series(1), {"opening_growth": 0.01, "overrides": {"prior": False}}
    result = fit(table, hold_out=20, family="weibull", **options)
    errors = result.forecasts.pivot("family", index="start")
    assert errors.height == 20 and errors["start"][[0, -1]].to_list() == [1910, 2000]
    start, error, naive = errors.row(12)
    then = fit(table.filter(pl.col("year") < start + 20), hold_out=20, family="weibull", **options)
    assert [error, naive] == pytest.approx(then.ranking["held_out_total_error"].to_list(), abs=1e-5)
    assert estimates(result)["held_out_mean_error"] == pytest.approx(errors["weibull"].abs().mean())


def test_a_steady_series_cannot_pin_the_spread():
    years = np.arange(1950, 2020)
    stock = 1e6 * np.exp(0.01 * (years - 1950))
    table = pl.DataFrame(
        {
            "year": years,
            "stock": stock,
            "losses": stock * np.random.default_rng(0).lognormal(-5.3, 0.1, 70),
        }
    )
    with notes("prior-decides"):
        fit(table, family="weibull")
    with notes("wide-interval", "shape", "scale"):
        fit(table, family="weibull", overrides={"prior": False})


def test_warns_of_extrapolation_and_of_running_off():
    with notes("extrapolated"):
        fit(
            register(3, 60_000).filter(pl.col("year_built") > 1975), window=WINDOW, family="weibull"
        )
    cliff = pl.DataFrame({"age": [40, 49, 50], "standing": 1000, "lost": [0, 0, 1000]})
    with notes("not-converged"):
        assert estimates(fit(cliff, family="weibull"), "lower")["shape"] is None


def test_demolished_buildings_alone_are_refused():
    gone = register(0).drop_nulls()
    ages = gone.select(age_at_demolition=pl.col("year_demolished") - pl.col("year_built"))
    for table in (gone, ages):
        with refused("only demolished buildings", "understate lifetimes"):
            fit(table, window=WINDOW)
        with notes("demolished-only"):
            fit(table, family="weibull", allow_demolished_only=True)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("year_built,year_demolished\n1950,2010\n1960,\n", {}, ["a.csv", "--window"]),
        (
            "year_built,year_demolished\n1950,1940\n1960,\n",
            {"window": WINDOW},
            ["row 2", "before it was built"],
        ),
        ("year_built,year_demolished\n1950,\n1960,\n", {"window": WINDOW}, ["needs some losses"]),
        ("age,standing,lost\n1,5,6\n2,5,1\n", {}, ["row 2", "more are lost"]),
        ("age,standing,lost\n1,5,1\n2,5,1\n", {"hold_out": 5}, ['"hold_out" is for a series']),
        ("year,stock,losses\n2000,100,1\n2001,100,1\n", {}, ["at least 6"]),
        ("a,b\n1,2\n", {}, ["fit no kind of data", '"columns"']),
        ("a,b\n1,2\n", {"kind": "series"}, ['no column "year"']),
    ],
)
def test_bad_data(write, text, options, words):
    with refused(*words):
        fit(write("a.csv", text), **options)
