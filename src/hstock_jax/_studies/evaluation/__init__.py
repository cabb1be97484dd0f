"""The best span of one dwelling type."""
