"""Many scenarios: their design, computation, storage and summary."""
