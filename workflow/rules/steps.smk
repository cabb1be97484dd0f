"""The stages that make tables, with a rule for each study, as in `simulate_refurbishment`.

schedules   mortality, depreciation and maintenance by age: from config, or fitted to data
simulate    the simulators. One job runs all a study's scenarios, as starting JAX is the main cost
summarise   a sweep's answers, from its shards
tables      the papers' tables, and their agreement with the published numbers
"""

for job in build.stage("schedules", "simulate", "summarise", "tables"):

    rule:
        name:
            job.name
        input:
            build.inputs(job),
            ancient(build.sources(job)),
        output:
            job.outputs,
        log:
            job.log,
        localrule: job.stage == "tables"
        resources:
            **job.resources,
        params:
            task=build.task(job),
        script:
            "../scripts/step.py"
