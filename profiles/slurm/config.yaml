# Runs each sweep shard, and each simulation, as a Slurm job. It needs hstock's "slurm" extra.
executor: slurm
jobs: 100
# Without an accounting database the default, sacct, never sees a job end.
slurm-status-command: squeue
latency-wait: 30
default-resources:
  mem_mb: 2000
  runtime: 30                     # minutes
  # slurm_account: yours
  # slurm_partition: yours
set-threads:
  shard: 8
set-resources:
  shard:
    mem_mb: 2000
    runtime: 120
