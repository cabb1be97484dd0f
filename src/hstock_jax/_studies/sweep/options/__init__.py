"""A sweep over an appraisal: how sure the choice is, and when to act."""
