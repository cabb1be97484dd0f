"""Commands for the national accounts."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from hstock_jax._cli.options import Figures, Format, Report, Settings, changes
from hstock_jax._cli.showing import answer

commands = Typer()


@commands.command()
def value(
    file: Annotated[Path, Argument(help="A table of K1, K2, K4, K7, service_life, growth_rate.")],
    user_cost: Annotated[
        bool, Option("--user-cost", help="Add capital consumption, surplus and imputed rent.")
    ] = False,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """The value of a dwelling stock, by worksheet K1 to K8."""
    stated = changes(settings, user_cost=user_cost or None)
    answer("valuation", file, stated, "worksheet", form, report)


@commands.command()
def inventory(
    study: Annotated[Path, Argument(metavar="STUDY.yaml")],
    by: Annotated[Literal["year", "type"], Option(help="Split each year's row.")] = "year",
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """Capital stocks and consumption from investment, by perpetual inventory."""
    answer("inventory", study, changes(settings), by, form, report, figures)
