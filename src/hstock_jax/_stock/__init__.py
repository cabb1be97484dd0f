"""A stock of dwellings through time, from its study file to its tables.

    resolve(spec) -> scenario_runs(inputs) -> run_scenarios(...) -> StockResults.table(...)

Read the files in this order. Each imports only from those before it. The first five are the parts
of the spec, whose base class is in `_specs/spec.py`.

    columns          every column of the results
    series           whatever is stated by year
    events, limits   what befalls the stock, and what bounds a plan
    headings         what the headings of an owner's tables mean
    type_table       a table of types, spelled out as keys
    spec             the study file, as the user stated it
    inputs           what the study means, with every file read
    read/            the tables
    stored           for sweeps only: what a manifest keeps of the inputs
    resolve          from the spec to the inputs; a kind names this as its `resolver`
    arrays/          from the inputs to the arrays of each scenario
    ledger           amounts with named axes
    simulate         from the arrays to a ledger, by `_model/stock.py` and `_model/accounts.py`
    results          from ledgers to tables
    present_values   the same in discounted money
    notes            what a study leaves unstated
    run              every scenario simulated, with notes on whatever is surprising
    draws            for sweeps only: the results as a function of a draw
"""
