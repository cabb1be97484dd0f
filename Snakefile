"""Builds everything in config/config.yaml into results/."""

from hstock_jax._workflow.build import Build

# Checks the config. Anything given by --config or --configfile is laid over it.
build = Build(workflow.basedir, config)


rule all:
    input:
        "results/report.html",
        ["results/tables/hstock.xlsx"] if build.papers else [],
        [study.everything() for study in build.reported],
    log:
        "results/logs/all.log",


include: "workflow/rules/schedules.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


# Each study is also a target of its own, such as `refurbishment` or `sweep_million`.
for study in build.studies:

    rule:
        name:
            study.id
        input:
            study.everything(),
        log:
            f"results/logs/{study.id}.log",


onstart:
    build.check()
