"""A folder for each kind of study, with its spec, run, figures and findings."""
