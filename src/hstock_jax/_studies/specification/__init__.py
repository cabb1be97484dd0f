"""The best alternative for each of a dwelling's components."""
