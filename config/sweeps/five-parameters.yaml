# yaml-language-server: $schema=../schemas/sweep.json
# Five parameters of the 2004 base case, each spread evenly over a range.
design: sobol                     # or grid, or table
samples: 1048576
seed: 1
vary:
  growth_rate: [0, 0.03]
  depreciation.threshold: [0.25, 0.75]
  costs.escalation: [0, 0.01]
  scale.cycles: [0.8, 1.3]
  scale.refurbishment: [0.8, 1.2]
