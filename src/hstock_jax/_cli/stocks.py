"""Commands about a real stock."""

from pathlib import Path
from typing import Annotated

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
    by = by or ["year"]
    is_usual = len(by) == 1 and by[0] in ("year", "type", "cohort", "component", "budget")
    stated = changes(settings, money=money or "budget" in by or None, by=None if is_usual else by)
    answer("projection", study, stated, by[0] if is_usual else "breakdown", form, report, figures)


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
