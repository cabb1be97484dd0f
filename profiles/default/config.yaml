# Snakemake reads this for every run. hstock itself tells when a config, its data or the code has
# changed, from the records in results/.made, so the dates of scripts must not count.
rerun-triggers: mtime
rerun-incomplete: true
show-failed-logs: true
