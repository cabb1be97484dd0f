"""A stock of dwellings through time, from its study file to its tables.

Read the files in this order. Each imports only from those before it.

    columns          every column of the results
    series           whatever is stated by year
    events, limits   what befalls the stock, and what bounds a plan
    headings         what the headings of an owner's tables mean
    type_table       a table of types, spelled out as keys
    spec             the study file, as the user stated it
    inputs           what the study means, with every file read
    read/, stored    the tables, and what a sweep's manifest keeps of them
    resolve          from the spec to the inputs
    arrays/          from the inputs to the arrays of each scenario
    ledger           amounts with named axes
    simulate         from the arrays to a ledger for each place
    results          from ledgers to tables
    present_values   the same in discounted money
    notes            what a study leaves unstated
    diagnostics      what its run found
    draws            the results as a function of a sweep's draw
"""
