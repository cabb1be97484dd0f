"""Each kind of data as arrays to fit, with its own account of its errors."""
