"""The value of a stock, by worksheet."""

from __future__ import annotations

from hstock_jax._dwelling.columns import COLUMNS
from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column, by_name
from hstock_jax._studies.kind import Kind, Results, ResultTable, Step, asking_for
from hstock_jax._studies.valuation.spec import LABELS, Worksheet

_USER_COST = ("imputed_rent", "capital_consumption", "net_operating_surplus")
WORKSHEET_COLUMNS = COLUMNS | by_name(
    Column("K1", "K1 dwellings at census", places=0),
    Column("K2", "K2 growth factor", places=3),
    Column("K3", "K3 dwellings now", places=0),
    Column("K4", "K4 new price", places=0),
    Column("K5", "K5 net price", places=0),
    Column("K6", "K6 dwellings' value", places=0),
    Column("K7", "K7 land ratio", places=2),
    Column("K8", "K8 land value", places=0),
    Column("service_life", "Service life", "years"),
    Column("average_age", "Average age", "years", 1),
)
WORKSHEET = ResultTable(
    "The worksheet, filled in",
    "open",
    (*LABELS, "total_value", *_USER_COST, "K6", "K8", "K3", "K5", "K1", "K2", "K4"),
)


def _findings(results: Results) -> list[str]:
    rows, spec = results["worksheet"], results.spec
    if not spec.user_cost:
        return _values(rows)
    rents = (rows["imputed_rent"] / rows["K3"]).sort()
    amount = f"{rents[0]:,.0f}" + (f" to {rents[-1]:,.0f}" if len(rents) > 1 else "")
    return [
        *_values(rows),
        f"Imputed rent is {amount} a year for each dwelling. That assumes a return of "
        f"{spec.rate_of_return:.2%}, and capital consumed at {spec.declining_balance:g} over the "
        "service life.",
    ]


def _values(rows: pl.DataFrame) -> list[str]:
    if rows.height == 1:
        net, total = rows.select("K6", "total_value").row(0)
        return [f"The dwellings are worth {net:,.0f}, or {total:,.0f} with their land."]
    values = rows["total_value"].sort()
    return [
        f"With their land, the {rows.height:,} stocks are each worth from {values[0]:,.0f} to "
        f"{values[-1]:,.0f}."
    ]


KIND = Kind(
    name="valuation",
    title="The value of a stock",
    commands=("value",),
    spec=Worksheet,
    steps=(Step("tables", "valuation.run:tables", {"worksheet": WORKSHEET}),),
    question=asking_for("worksheet"),
    findings=_findings,
    columns=lambda _: WORKSHEET_COLUMNS,
)
