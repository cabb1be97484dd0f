"""YAML into typed specs: documents, overrides, fields and their faults."""
