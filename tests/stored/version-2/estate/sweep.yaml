# Illustrative. Its folder `sweep` was written by hstock 0.3.0.
design: grid
vary: {prices.gas.scale: [0.5, 2]}
study:
  years: [2026, 2029]
  discount_rate: 3.5%
  types:
    cold: &home
      defaults: none
      structural_life: 120
      costs: {construction: 190000, maintenance: 1000}
      components: [{component: Roof, cost: 9000, cycle_years: 30}]
      use: {gas: 180}
    snug: {<<: *home, use: {gas: 70}}
  stock: {file: blocks.csv, places: [Estate, Block]}
  prices: {gas: gas.csv}
  tenants_pay: gas
  mix: like_for_like
  scenarios:
    keep: {}
    works: {events: [{kind: retrofit, to: snug, cost: 14000, years: 2026, share: 100%}]}
  programme: [{place: Ash, scenario: works, year: 2028}, {place: Oak, scenario: keep, year: 2026}]
  limits: [{of: retrofit_cost, at_most: {2027: 100000, 2029: 120000}}]
