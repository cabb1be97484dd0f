"""What a fit reads and writes."""
