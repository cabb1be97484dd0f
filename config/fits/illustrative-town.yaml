# yaml-language-server: $schema=../schemas/fit.json
# Illustrative: a sample of a made-up town's building register.
file: ../../data/examples/illustrative-register.csv
window: [2000, 2024]              # the years in which demolitions were recorded
