# yaml-language-server: $schema=../schemas/appraisal.json
# Illustrative: keep, retrofit or rebuild 240 flats of the 1960s. Every figure here is made up.
years: [2026, 2085]
discount_rate: 3.5%               # real, like every price here
types:
  old: ../models/estate-old.yaml
  warm: ../models/estate-warm.yaml
  new: ../models/estate-new.yaml
stock: {file: ../../data/examples/illustrative-estate.csv, places: block}
mix: {new: 1}                     # what replaces a flat that is lost
prices:                           # for a kWh
  gas: 0.08
  electricity: {2026: 0.27, 2050: 0.2}
emissions:                        # kg CO2e for a kWh, or for a tonne of a material
  gas: 0.183
  electricity: {2026: 0.2, 2040: 0.02}
  concrete: 130
  steel: 1700
  insulation: 1400
tenants_pay: [gas, electricity]   # the owner pays for the rest, and gets the rent
units: {gas: kWh, electricity: kWh}
scenarios:                        # the first is the baseline
  keep: {}
  retrofit:
    events:
      - {kind: retrofit, types: old, to: warm, years: 2027, share: 100%, cost: 27000, renews: Windows}
  two blocks:
    events:
      - {kind: retrofit, places: [Alder House, Elm Court], types: old, to: warm, years: 2027, share: 100%, cost: 27000, renews: Windows}
  rebuild:
    events:
      - {kind: demolition, types: old, years: 2028, share: 100%}
      - {kind: spending, years: 2028, cost: 1900000}    # rehousing
