model: model.yaml
samples: 4
curves: true
vary:
  growth_rate: [0, 0.03]
  mortality: {fit: fit.json}
