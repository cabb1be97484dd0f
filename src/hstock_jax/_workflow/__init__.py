"""What the Snakemake workflow needs from the library, in plain Python."""
