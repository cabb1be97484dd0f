"""The `hstock` command."""
