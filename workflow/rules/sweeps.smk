"""Sweeps. Each shard is a job, so an executor can spread them over a cluster."""

from hstock_jax._workflow.config import NAME

SHARD = "results/sweeps/{name}/shards/part-{index}-of-{shards}.parquet"


def plan_job(wildcards):
    return build.jobs[f"plan_sweep_{wildcards.name}"]


wildcard_constraints:
    name=NAME,


rule plan:
    input:
        lambda wildcards: build.inputs(plan_job(wildcards)),
        ancient(lambda wildcards: build.sources(plan_job(wildcards))),
    output:
        "results/sweeps/{name}/shards/manifest.json",
    log:
        "results/logs/plan_sweep_{name}.log",
    localrule: True
    params:
        task=lambda wildcards: build.task(plan_job(wildcards)),
    script:
        "../scripts/plan.py"


rule shard:
    input:
        rules.plan.output,
        lambda wildcards: build.if_damaged(SHARD.format(**wildcards)),
    output:
        SHARD,
    log:
        "results/logs/shard_sweep_{name}/{index}-of-{shards}.log",
    threads: 8
    params:
        device=lambda wildcards: build.studies[f"sweep_{wildcards.name}"].spec.device,
    script:
        "../scripts/shard.py"
