# yaml-language-server: $schema=../schemas/projection.json
# Illustrative: a made-up town that grows, then shrinks.
years: [2025, 2100]
types:
  timber:
    file: ../models/new-zealand.yaml
    # The workflow makes this file first, from the study under "fits".
    mortality: ../../results/fits/illustrative_town/mortality.json
    renewal: owners               # the papers' rule; or when_due
    intensities:
      per_m2: {concrete: 0.3, timber: 0.12, steel: 0.01}
      per_component:
        Roofing: {steel: 0.8}
        External cladding & trim: {timber: 2}
        "Fittings: kitchen, bathroom": {timber: 0.6, steel: 0.1}
      recycled: {concrete: 60%, timber: 30%, steel: 90%}
  masonry:
    file: ../models/durable.yaml
    intensities.recycled: {concrete: 60%, timber: 30%, steel: 90%}
stock:
  file: ../../data/examples/illustrative-stock.csv
  earliest_year: 1880             # where "Before 1945" starts
driver:
  population: {2025: 89280, 2040: 98000, 2060: 101000, 2080: 97000, 2100: 88000}
  household_size: {2025: 2.4, 2060: 2.25, 2100: 2.25}
mix:                              # of what is built
  2025: {timber: 55%, masonry: 45%}
  2060: {timber: 70%, masonry: 30%}
emissions:                        # from each tonne that goes into the stock
  concrete: {2025: 0.13, 2060: 0.06}
  timber: 0.25
  steel: {2025: 1.9, 2060: 0.7}
units: {emissions: t CO2e}
events:
  - {kind: hazard, types: timber, built: 1994-2004, years: 2025-2044, rate: 1.5%}
  - {kind: rehabilitation, types: masonry, built: Before 1970, years: 2030-2034, share: 8%}
