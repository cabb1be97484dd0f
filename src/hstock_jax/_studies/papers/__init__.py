"""The reproduction: the papers' tables, and how closely they are met."""
