# yaml-language-server: $schema=../schemas/model.json
# Illustrative: a flat of the 1960s, heated by gas. Every figure here is made up.
defaults: none                    # nothing from the papers
currency: GBP
floor_area: 70
structural_life: 130
costs: {construction: 160000, maintenance: 1400, demolition: 12000}
components:                       # a flat's share; or the path of a table
  - {component: Roof, cost: 4000, cycle_years: 40}
  - {component: Windows, cost: 5500, cycle_years: 30}
  - {component: Kitchen, cost: 6000, cycle_years: 20}
  - {component: Bathroom, cost: 4000, cycle_years: 30}
  - {component: Boiler, cost: 3000, cycle_years: 15}
use: {gas: 220, electricity: 35}  # kWh per m2 a year
intensities:                      # tonnes
  per_m2: {concrete: 1.3, steel: 0.06}
  per_component:
    Roof: {concrete: 1.5}
    Boiler: {steel: 0.1}
  units: {concrete: t, steel: t}
