# yaml-language-server: $schema=../schemas/plan.json
# Illustrative: 40 blocks, a budget and a target for emissions. Every figure here is made up.
years: [2026, 2055]
discount_rate: 3.5%
stock: {file: &workbook ../../data/examples/illustrative-landlord.xlsx, sheet: Blocks, places: [Estate, Block]}
types:                            # a row a type; the other keys hold for them all
  file: *workbook
  sheet: Types
  components: {file: *workbook, sheet: Components}
  defaults: none
  currency: GBP
  structural_life: 150
prices: {gas: 0.07, electricity: 0.24}
emissions: {gas: 0.183, electricity: {2026: 0.2, 2040: 0.02}}    # kg CO2e for a kWh
tenants_pay: [gas, electricity]
backlog_years: 5
scenarios:                        # what a block may do; the first is the baseline
  keep: {}
  insulate:
    events: [{kind: retrofit, types: uninsulated, to: insulated, years: 2026, share: 100%, cost: 14000, renews: Windows}]
  insulate and electrify:
    events:
      - {kind: retrofit, types: uninsulated, to: all electric, years: 2026, share: 100%, cost: 27000, renews: Windows}
      - {kind: retrofit, types: insulated, to: all electric, years: 2026, share: 100%, cost: 13000}
limits:
  - {of: [refurbishment_cost, retrofit_cost], at_most: 3250000}
  - {of: operating_emissions, at_most: {2035: 2000000, 2050: 600000}}
  - {of: stock, types: uninsulated, at_most: {2050: 0}}
gap: 2%                           # how near to the best possible plan the search must come
