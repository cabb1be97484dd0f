# yaml-language-server: $schema=../schemas/model.json
# Illustrative: a larger masonry house. Every figure here is made up.
name: Durable house (illustrative)
currency: NZD
floor_area: 120
mortality: {kind: weibull, shape: 3.5, scale: 170}
depreciation: {kind: logistic, threshold: 0.65, halfway_age: 90}
costs: {construction: 140000, maintenance: 250, demolition: 4000}
components: ../../data/examples/illustrative-components.csv
renewal: owners                   # the papers' rule; or when_due
intensities:
  per_m2: {concrete: 0.9, timber: 0.04, steel: 0.03}
  per_component:
    Roof tiles: {concrete: 7}
    Windows and doors: {timber: 0.5, steel: 0.1}
    Kitchen and bathroom: {timber: 0.6, steel: 0.1}
    Heating: {steel: 0.4}
  units: {concrete: t, timber: t, steel: t}
