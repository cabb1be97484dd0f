"""Designs, engine, store and answers for anything that declares a `Sweepable`."""
