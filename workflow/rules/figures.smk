"""Each study's figures, as SVG, PNG and Vega-Lite."""

for job in build.stage("figures"):

    rule:
        name:
            job.name
        input:
            build.inputs(job),
        output:
            job.outputs,
        log:
            job.log,
        localrule: True
        params:
            task=build.task(job),
        script:
            "../scripts/figures.py"
