"""Builds everything in config/config.yaml into results/."""

from hstock_jax._workflow.build import Build

# Checks the config. Anything given by --config or --configfile is laid over it.
build = Build(workflow)


rule all:
    input:
        [job.outputs for job in build.stage("report", "workbook")],
        [build.all_files(study) for study in build.reported],
    log:
        "results/logs/all.log",


include: "workflow/rules/steps.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


# Each study is also a target, such as `sweep_million`. `comparison` is the papers' other name.
for id, study in build.studies.items():
    for name in [id, "comparison"] if id == "papers" else [id]:

        rule:
            name:
                name
            input:
                build.all_files(study),
            log:
                f"results/logs/{name}.log",


onstart:
    build.check()


onsuccess:
    build.close()
