# yaml-language-server: $schema=../schemas/model.json
# The base case of Johnstone (2004): a timber house of 100 m2, in 1997 New Zealand dollars.
name: New Zealand house
floor_area: 100
mortality: {kind: new_zealand}    # or weibull, lognormal, normal, table, or a file from `hstock fit`
depreciation: {kind: logistic, threshold: 0.5}
costs: {construction: 95155.40, maintenance: 269.91, demolition: 1700, escalation: 0}
renewal: owners                   # only those whose dwellings will outlast the work; or when_due
components:
  file: ../../data/raw/2004-table1-components.csv
  proportion: included            # the costs already allow for the proportion column
