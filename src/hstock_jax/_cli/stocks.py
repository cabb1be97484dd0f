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
        Literal["year", "type", "cohort", "component", "budget"],
        Option(help="Split each year's row. The budget has a column for each component."),
    ] = "year",
    money: Annotated[bool, Option("--money", help="Give costs in money, not cu.")] = False,
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """A stock year by year: building work, costs, use, materials and emissions."""
    stated = changes(settings, money=money or by == "budget" or None)
    answer("projection", study, stated, by, form, report, figures)


@commands.command()
def appraise(
    study: Annotated[Path, Argument(metavar="STUDY.yaml")],
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """Keep, retrofit or rebuild: each scenario's present cost and emissions."""
    answer("appraisal", study, changes(settings), "scenarios", form, report, figures)


@commands.command()
def value(
    file: Annotated[Path, Argument(help="A table of K1, K2, K4, K7, service_life, growth_rate.")],
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """The value of a dwelling stock, by worksheet K1 to K8."""
    answer("valuation", file, changes(settings), "worksheet", form, report)
