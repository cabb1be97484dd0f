"""Commands about a real stock."""

import sys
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
from hstock_jax._cli.showing import answer, write_out
from hstock_jax._errors import printable

commands = Typer()


@commands.command()
def project(
    study: Annotated[Path, Argument(metavar="STUDY.yaml")],
    by: Annotated[
        list[str] | None,
        Option(
            help="Split each year's row by place, by a heading that groups places, or by type, "
            "cohort or component. Repeatable. budget has a column for each component."
        ),
    ] = None,
    money: Annotated[bool, Option("--money", help="Give costs in money, not cu.")] = False,
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """A stock year by year: building work, costs, use, materials and emissions."""
    from hstock_jax._studies.projection.kind import table_for

    stated = changes(settings, money=money or "budget" in (by or ()) or None, by=by or None)
    answer("projection", study, stated, table_for(by or ()), form, report, figures)


@commands.command()
def appraise(
    study: Annotated[Path, Argument(metavar="STUDY.yaml")],
    by: Annotated[
        list[str] | None,
        Option(help="A row for each place too, or for each label of a heading that groups places."),
    ] = None,
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """Keep, retrofit or rebuild: each scenario's present cost and emissions."""
    table = "breakdown" if by else "scenarios"
    answer("appraisal", study, changes(settings, by=by or None), table, form, report, figures)


@commands.command()
def plan(
    study: Annotated[Path, Argument(metavar="STUDY.yaml")],
    by: Annotated[
        Literal["place", "limit", "total", "year", "frontier"],
        Option(help="The table to show. The frontier is the cost of tighter and looser targets."),
    ] = "place",
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """Which place takes which option in which year, within a budget and targets."""
    stated = changes(settings, frontier=by == "frontier" or None)
    found = answer("plan", study, stated, by, form, report, figures)
    if form == "table" and sys.stdout.isatty():
        write_out(f"{printable(found.findings[0])}\n")
