"""Each command calls the function of its name, and shows what it returns."""

import json
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Context, Exit, Option, Typer

import hstock_jax as hstock
from hstock_jax._cli.options import (
    ByComponent,
    Curve,
    Figures,
    Format,
    ModelFile,
    Settings,
    draw,
    overrides,
    show,
)
from hstock_jax._errors import note

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback(invoke_without_command=True)
def about(version: Annotated[bool, Option("--version", help="Show the version.")] = False) -> None:
    """What it costs to keep people housed, and how long dwellings should last."""
    if version:
        print(f"hstock {hstock.__version__}")
        raise Exit


@app.command()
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
    form: Format = "table",
) -> None:
    """The best span, its benefit-cost ratio and its costs."""
    show(
        hstock.evaluate(
            model,
            span=span,
            curve=curve,
            components=components,
            rent=rent,
            by_component=by_component,
            overrides=overrides(settings),
        ),
        form,
    )


@app.command()
def rehabilitate(
    model: ModelFile = None,
    step: Annotated[int, Option(help="Years between the ages tried.")] = 10,
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """What one full rehabilitation gains at each age."""
    show(hstock.rehabilitate(model, step=step, overrides=overrides(settings)), form)


@app.command()
def value(
    file: Annotated[Path, Argument(help="A table of K1, K2, K4, K7, service_life, growth_rate.")],
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """The value of a dwelling stock, by worksheet K1 to K8."""
    show(hstock.value(file, overrides=overrides(settings)), form)


@app.command()
def compare(
    models: Annotated[list[Path], Argument(metavar="MODEL.yaml...", help="The first sets the cu.")],
    shares: Annotated[
        str | None, Option(metavar="60%,40%", help="Each type's share of the stock.")
    ] = None,
    curve: Curve = False,
    by_component: ByComponent = False,
    figures: Figures = None,
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """Dwelling types side by side, with break-even costs."""
    from hstock_jax._studies.comparison.run import compared, comparison_of, shown

    tables = compared(
        comparison_of(models, None if shares is None else shares.split(","), overrides(settings))
    )
    if figures:
        draw("comparisons", tables, figures)
    show(shown(tables, curve, by_component), form)


@app.command()
def sweep(
    spec: Annotated[Path, Argument(metavar="SWEEP.yaml")],
    out: Annotated[
        Path, Option(metavar="DIR", help="A new folder, or that of this sweep to resume it.")
    ],
    device: Annotated[
        Literal["auto", "cpu", "gpu", "tpu"], Option(help="All local ones are used.")
    ] = "auto",
    precision: Annotated[
        Literal["float64", "float32"] | None, Option(help="The default is float64.")
    ] = None,
    shards: Annotated[int | None, Option(help="How many Parquet files to write.")] = None,
    cores: Annotated[int | None, Option(help="The default is all.")] = None,
    chunk_size: Annotated[
        int | None, Option(help="Scenarios at a time. The default suits the device.")
    ] = None,
    curves: Annotated[
        bool, Option("--curves", help="Also store each scenario's whole curve.")
    ] = False,
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """Many scenarios, into Parquet files."""
    import polars as pl

    flags = {"precision": precision, "shards": shards, "curves": curves or None}
    changes = {key: flag for key, flag in flags.items() if flag is not None} | overrides(settings)
    try:
        done = hstock.sweep(
            spec,
            out,
            device=device,
            cores=cores,
            chunk_size=chunk_size,
            progress=True,
            overrides=changes,
        )
    except KeyboardInterrupt:
        note("Stopped. The same command resumes the sweep.")
        raise
    show(
        pl.DataFrame(
            {"folder": [str(out)], "scenarios": [done.scenarios], "shards": [len(done.files)]}
        ),
        form,
    )
    note("`hstock summarise` on this folder gives quantiles, a robust span and sensitivities.")


@app.command()
def summarise(
    folder: Annotated[Path, Argument(metavar="DIR", help="A finished sweep.")],
    answer: Annotated[
        Literal["quantiles", "losses", "bands", "indices", "tornado", "map"], Argument()
    ] = "quantiles",
    over: Annotated[
        list[str] | None, Option(metavar="KEY", help="An input of the map. Give it twice.")
    ] = None,
    figures: Figures = None,
    form: Format = "table",
) -> None:
    """Quantiles, a robust span and sensitivities from a sweep."""
    from hstock_jax._studies.sweep.summary import Summary

    summary = Summary(folder, over)
    if figures:
        draw("sweeps", summary.tables(), figures)
    show(summary.table(answer), form)


@app.command()
def elasticities(
    model: ModelFile = None,
    analysis: Annotated[Literal["refurbishment", "rehabilitation"], Option()] = "refurbishment",
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """How the best benefit-cost ratio answers to each parameter."""
    show(hstock.elasticities(model, analysis=analysis, overrides=overrides(settings)), form)


@app.command()
def life_table(model: ModelFile = None, settings: Settings = None, form: Format = "table") -> None:
    """A model's life table, services and maintenance by age."""
    show(hstock.life_table(model, overrides=overrides(settings)), form)


@app.command()
def project(
    study: Annotated[Path, Argument(metavar="STUDY.yaml")],
    by: Annotated[
        Literal["year", "type", "cohort", "component"], Option(help="Split each year's row.")
    ] = "year",
    figures: Figures = None,
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """A stock year by year: building work, costs and materials."""
    from hstock_jax._studies.projection.run import projected
    from hstock_jax._studies.projection.spec import Projection

    tables = projected(
        Projection.ready(study, overrides(settings)), with_cohorts=bool(figures) or by == "cohort"
    )
    if figures:
        draw("projections", tables, figures)
    show(tables[by], form)


@app.command()
def fit(
    file: Annotated[
        Path, Argument(help="A register, counts or a series; or a YAML study that names one.")
    ],
    kind: Annotated[
        Literal["register", "counts", "series"] | None,
        Option(help="The default is to tell from the columns."),
    ] = None,
    window: Annotated[
        tuple[int, int] | None,
        Option(metavar="FIRST LAST", help="The years watched, or of two censuses."),
    ] = None,
    family: Annotated[
        Literal["weibull", "lognormal", "normal"] | None, Option(help="The default is all three.")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="YEARS", help="Leave out years of a series, as 1940-1947.")
    ] = None,
    hold_out: Annotated[
        int | None, Option(metavar="N", help="Test on the last N years of a series.")
    ] = None,
    opening_growth: Annotated[
        str | None, Option(metavar="RATE", help="The growth before a series starts.")
    ] = None,
    allow_demolished_only: Annotated[
        bool, Option("--allow-demolished-only", help="Fit with no standing buildings.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE.json", help="Save the fit, for a model to name.")
    ] = None,
    figures: Figures = None,
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """A mortality schedule from records or a national series."""
    found = hstock.fit(
        file,
        kind=kind,
        window=window,
        family=family,
        exclude=exclude,
        hold_out=hold_out,
        opening_growth=opening_growth,
        allow_demolished_only=allow_demolished_only,
        overrides=overrides(settings),
    )
    if out:
        found.save(out)
    if figures:
        draw("fits", vars(found), figures)
    show(found.estimates, form)


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write a study folder with editable examples."""
    files = hstock.init(folder)
    note(
        f"Wrote {len(files)} files. Edit {folder / 'config/config.yaml'}, then use `hstock run` "
        f"in {folder}."
    )


@app.command(
    context_settings={
        "allow_extra_args": True,
        "ignore_unknown_options": True,
        "help_option_names": ["--help"],
    }
)
def run(context: Context) -> None:
    """Build this study folder's results.

    Options and targets go on to Snakemake, as in `hstock run --cores 2 --dry-run`.
    """
    raise Exit(hstock.run(*context.args))


@app.command()
def schema(
    kind: Annotated[
        Literal["config", "model", "sweep", "projection", "fit"], Argument()
    ] = "config",
) -> None:
    """The JSON schema of a kind of file, for editors."""
    print(json.dumps(hstock.schema(kind), indent=1))
