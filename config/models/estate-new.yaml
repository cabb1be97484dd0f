# yaml-language-server: $schema=../schemas/model.json
# Illustrative: a new flat of the same size. Every figure here is made up.
file: estate-warm.yaml            # start from this model
costs: {construction: 210000, maintenance: 800}
use: {electricity: 45}
intensities:
  per_m2: {concrete: 1.5, steel: 0.1, insulation: 0.04}
