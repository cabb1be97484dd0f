"""The workbook, and the report: one HTML file that works offline."""

job = build.jobs["workbook"]


rule workbook:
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
        "../scripts/workbook.py"


job = build.jobs["report"]


rule report:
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
        "../scripts/report.py"
