"""Commands about a real stock."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from hstock_jax._cli.options import (
    Figures,
    Format,
    Report,
    Settings,
    changes,
)
from hstock_jax._cli.showing import answer

commands = Typer()


@commands.command()
def project(
    study: Annotated[Path, Argument(metavar="STUDY.yaml")],
    by: Annotated[
        Literal["year", "type", "cohort", "component"], Option(help="Split each year's row.")
    ] = "year",
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """A stock year by year: building work, costs and materials."""
    answer("projection", study, changes(settings), by, form, report, figures)


@commands.command()
def value(
    file: Annotated[Path, Argument(help="A table of K1, K2, K4, K7, service_life, growth_rate.")],
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """The value of a dwelling stock, by worksheet K1 to K8."""
    answer("valuation", file, changes(settings), "worksheet", form, report)
