# yaml-language-server: $schema=schemas/config.json
#
# What the workflow computes. Delete a section to skip it. Paths are relative to the file that
# holds them. A scenario states only what it changes, by dotted key.

# Johnstone (2004): the best span of a stable stock whose components are renewed on cycles.
refurbishment:
  model: models/new-zealand.yaml
  growth_rates: {stationary: 0, expanding: 1.5%}
  scenarios:                      # the rows of Tables 3 and 4; add your own
    base: {}
    threshold_0.75: {depreciation.threshold: 0.75}
    threshold_0.25: {depreciation.threshold: 0.25}
    no_depreciation: {depreciation: {kind: none}}
    construction_minus_10: {scale.new_build: 0.9, scale.replacement: 0.9}
    construction_plus_10: {scale.new_build: 1.1, scale.replacement: 1.1}
    upkeep_escalates: {costs.escalation: 0.5%}
    maintenance_minus_10: {scale.maintenance: 0.9}
    maintenance_plus_10: {scale.maintenance: 1.1}
    refurbishment_minus_10: {scale.refurbishment: 0.9}
    refurbishment_plus_10: {scale.refurbishment: 1.1}
    cycles_minus_10: {scale.cycles: 0.9}
    cycles_plus_10: {scale.cycles: 1.1}
    cycles_plus_20: {scale.cycles: 1.2}
    threshold_0.25_cycles_plus_20: {depreciation.threshold: 0.25, scale.cycles: 1.2}
  variants:                       # what the paper ran for its two construction rows
    replacement_minus_10: {scale.replacement: 0.9}
    replacement_plus_10: {scale.replacement: 1.1}

# Johnstone (1998): the best age at which to make a dwelling as new, once.
rehabilitation:
  model:
    depreciation: {kind: diminishing_value, rate: 1%}
    costs: {construction: 90000, maintenance: 900}
    discount_rate: 6%
  growth_rates: {stationary: 0, expanding: 2%}
  discount_rates: [6%, 8%, 10%, 12%]
  step: 10                        # years between the rows of Table 1
  scenarios:
    base: {}
    falling_maintenance: {maintenance: {kind: exponential, factor: 0.5, age: 130}}
    rising_maintenance: {maintenance: {kind: exponential, factor: 2, age: 130}}
    straight_line: {depreciation: {kind: straight_line, rate: 0.8%}}
    straight_line_falling_maintenance:
      depreciation: {kind: straight_line, rate: 0.8%}
      maintenance: {kind: exponential, factor: 0.5, age: 130}
    straight_line_rising_maintenance:
      depreciation: {kind: straight_line, rate: 0.8%}
      maintenance: {kind: exponential, factor: 2, age: 130}
  variants:                       # behind figures that the paper gives in its text
    maintenance_minus_10: {scale.maintenance: 0.9}
    share_60: {rehabilitation: {share: 60%, share_of: stock}}
    growth_1_percent: {growth_rate: 1%}
    straight_line_from_0: {depreciation: {kind: straight_line, rate: 0.8%, offset: 0}}

# The International Comparison Program's worksheet for valuing a stock.
valuation:
  service_lives: [60, 70, 80]
  growth_rates: [-1%, 0, 1%, 2%, 3%]
  worksheet: ../data/examples/illustrative-regions.csv

# Your own studies go below, each under a name of letters, digits, "-" and "_". The data and costs
# of these examples are illustrative.
comparisons:
  structures:
    types: [models/new-zealand.yaml, models/fifty-year.yaml, models/durable.yaml]
    shares: [70%, 10%, 20%]

sweeps:
  five_parameters: {file: sweeps/five-parameters.yaml, samples: 16384}
  # Built only when named as a target: sweep_million, sweep_ten_million, sweep_billion.
  million: {file: sweeps/five-parameters.yaml, on_request: true}
  ten_million: {file: sweeps/five-parameters.yaml, samples: 10000000, shards: 4, on_request: true}
  billion:
    file: sweeps/five-parameters.yaml
    samples: 1000000000
    keep: summary
    shards: 8
    on_request: true

fits:
  illustrative_town: fits/illustrative-town.yaml

projections:
  illustrative_town: projections/illustrative-town.yaml

appraisals:
  illustrative_estate: appraisals/illustrative-estate.yaml

# plans:
#   illustrative_landlord: plans/illustrative-landlord.yaml

# Changing these redraws the figures, and reruns no simulation.
figures:
  width: 560
  height: 320
  png_scale: 3
  rehabilitation_age: 75          # in the 1998 paper's Figure 1
