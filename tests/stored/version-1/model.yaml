growth_rate: 0.015
mortality: fit.json
depreciation: {kind: logistic, threshold: 0.5}
costs: {construction: 95155.40, maintenance: 269.91, demolition: 1700, escalation: 0}
components: [{component: Roof, cost: 9000, cycle_years: 30}]
scale: {new_build: 1, replacement: 1, maintenance: 1, refurbishment: 1, cycles: 1}
