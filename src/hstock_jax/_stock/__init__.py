"""A study of a real stock: its spec, and its arrays. Projections, appraisals and plans share it."""
