"""Commands about one dwelling type, or several side by side."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from hstock_jax._cli.options import (
    ByComponent,
    Curve,
    Figures,
    Format,
    ModelFile,
    Report,
    Settings,
    changes,
)
from hstock_jax._cli.showing import answer
from hstock_jax._errors import InputError

commands = Typer()


@commands.command()
def evaluate(
    model: ModelFile = None,
    span: Annotated[int | None, Option(help="This span instead of the best.")] = None,
    curve: Curve = False,
    components: Annotated[
        Path | None, Option(metavar="FILE", help="A table of component, cost, cycle_years.")
    ] = None,
    rent: Annotated[
        float | None, Option(help="A new dwelling's yearly rent net of land, for results in money.")
    ] = None,
    by_component: ByComponent = False,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """The best span, its benefit-cost ratio and its costs."""
    from hstock_jax._studies.evaluation.spec import table_for

    if span is not None and curve:
        raise InputError("Ask for one span or for the curve, not both.")
    stated = changes(settings, span=span, components=components, rent=rent)
    answer("evaluation", model, stated, table_for(curve, by_component), form, report)


@commands.command()
def compare(
    models: Annotated[list[Path], Argument(metavar="MODEL.yaml...", help="The first sets the cu.")],
    shares: Annotated[
        str | None, Option(metavar="60%,40%", help="Each type's share of the stock.")
    ] = None,
    curve: Curve = False,
    by_component: ByComponent = False,
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """Dwelling types side by side, with break-even costs."""
    from hstock_jax._studies.comparison.spec import table_for

    stated = changes(settings, shares=None if shares is None else shares.split(","))
    answer("comparison", models, stated, table_for(curve, by_component), form, report, figures)


@commands.command()
def specify(
    model: Annotated[
        Path, Argument(metavar="MODEL.yaml", help="Its components have alternatives.")
    ],
    objective: Annotated[
        str | None, Option(metavar="QUANTITY", help="The least of this per sye, not the best BCR.")
    ] = None,
    alternatives: Annotated[
        bool, Option("--alternatives", help="Every alternative, and the price at which it wins.")
    ] = False,
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """The best alternative for each component, with the best span."""
    stated, table = (
        changes(settings, objective=objective),
        "alternatives" if alternatives else "design",
    )
    answer("specification", model, stated, table, form, report, figures)


@commands.command()
def rehabilitate(
    model: ModelFile = None,
    step: Annotated[
        int | None, Option(help="Years between the ages tried. The default is 10.")
    ] = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """What one full rehabilitation gains at each age."""
    answer("rehabilitation", model, changes(settings, step=step), "ages", form, report)


@commands.command()
def life_table(
    model: ModelFile = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """A model's life table, services and maintenance by age."""
    answer("life_table", model, changes(settings), "life_table", form, report)


@commands.command()
def elasticities(
    model: ModelFile = None,
    analysis: Annotated[Literal["refurbishment", "rehabilitation"], Option()] = "refurbishment",
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """How the best benefit-cost ratio answers to each parameter."""
    stated = changes(settings, analysis=analysis)
    answer("elasticities", model, stated, "elasticities", form, report)
