# yaml-language-server: $schema=../schemas/model.json
# Illustrative: the same house with a structure that lasts 50 years, for a made-up 10% less.
file: new-zealand.yaml            # start from this model
name: Fifty-year structure (illustrative)
currency: NZD
structural_life: 50
costs: {construction: 85640}
