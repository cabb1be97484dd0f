# As the profile "slurm", with a GPU for each shard. It needs the "slurm" and "cuda" extras.
# Give the sweep "device: gpu", so that a shard that finds none fails instead of using the CPU.
executor: slurm
jobs: 20
slurm-status-command: squeue
latency-wait: 30
default-resources:
  mem_mb: 2000
  runtime: 30
set-threads:
  shard: 4
set-resources:
  shard:
    gpu: 1                        # a shard uses all that it is given
    mem_mb: 8000
    runtime: 120
    # slurm_partition: yours
