"""The worksheet that values a dwelling stock without a perpetual inventory."""

import polars as pl

from hstock_jax._errors import listed, note
from hstock_jax._model.valuation import average_age, net_value_factor
from hstock_jax._studies.valuation.spec import RATES, RUNNING_COSTS, Worksheet


def tables(worksheet: Worksheet) -> dict[str, pl.DataFrame]:
    rows = worksheet.frame
    lives = rows["service_life"].to_numpy(), rows["growth_rate"].to_numpy()
    running = [name for name in RUNNING_COSTS if name in rows.columns]
    items = [f"K{number}" for number in range(1, 9)]
    closing = [*items, "total_value", "service_life", "growth_rate", "average_age"]
    filled = (
        rows.with_columns(
            K3=pl.col("K1") * pl.col("K2"),
            K5=pl.col("K4") * pl.Series(net_value_factor(*lives)),
            average_age=average_age(*lives),
        )
        .with_columns(K6=pl.col("K3") * pl.col("K5"))
        .with_columns(K8=pl.col("K6") * pl.col("K7"))
        .with_columns(total_value=pl.col("K6") + pl.col("K8"))
        .select(pl.exclude(*closing, *RUNNING_COSTS), *closing, *running)
    )
    if worksheet.user_cost:
        return {"worksheet": _with_user_cost(filled, worksheet, running)}
    if idle := [name for name in RATES if name in worksheet.model_fields_set]:
        note("no-effect", f"{listed(idle)} can have an effect only with --user-cost.")
    return {"worksheet": filled}


def _with_user_cost(rows: pl.DataFrame, worksheet: Worksheet, running: list[str]) -> pl.DataFrame:
    """What it costs owners each year to house themselves, in place of a rent that nobody pays."""
    assumed = [
        f'"{name}" of {getattr(worksheet, name):g}'
        for name in RATES
        if name not in worksheet.model_fields_set
    ]
    if assumed:
        sentence = f"User cost assumes a {' and a '.join(assumed)}. Set your own with --set."
        note("assumed-rates", sentence)
    if lacking := [name for name in RUNNING_COSTS if name not in running]:
        note(
            "running-costs-left-out",
            f"Imputed rent leaves out {listed(lacking)}, which the table does not have.",
        )
    capital = {
        "capital_consumption": pl.col("K6") * worksheet.declining_balance / pl.col("service_life"),
        "net_operating_surplus": pl.col("total_value") * worksheet.rate_of_return,
    }
    return rows.with_columns(**capital, imputed_rent=pl.sum_horizontal(*running, *capital.values()))
