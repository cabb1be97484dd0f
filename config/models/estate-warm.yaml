# yaml-language-server: $schema=../schemas/model.json
# Illustrative: the same flat, insulated and with a heat pump. Every figure here is made up.
defaults: none
currency: GBP
floor_area: 70
structural_life: 130
costs: {construction: 180000, maintenance: 1100, demolition: 12000}
components:
  - {component: Roof, cost: 4000, cycle_years: 40}
  - {component: Windows, cost: 6500, cycle_years: 30}
  - {component: Kitchen, cost: 6000, cycle_years: 20}
  - {component: Bathroom, cost: 4000, cycle_years: 30}
  - {component: Heat pump, cost: 6000, cycle_years: 20}
use: {electricity: 55}
intensities:
  per_m2: {concrete: 1.3, steel: 0.07, insulation: 0.03}
  per_component:
    Roof: {concrete: 1.5}
    Heat pump: {steel: 0.3}
  units: {concrete: t, steel: t, insulation: t}
