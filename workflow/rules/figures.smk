"""Each study's figures, as SVG, PNG and Vega-Lite."""

for study in build.studies:
    if study.figures():

        rule:
            name:
                f"figures_{study.id}"
            input:
                study.tables(),
            output:
                study.figures(),
            log:
                f"results/logs/figures_{study.id}.log",
            localrule: True
            params:
                kind=study.kind,
                settings=build.stated(build.config.figures),
                code=build.code("figures.py"),
            script:
                "../scripts/figures.py"
