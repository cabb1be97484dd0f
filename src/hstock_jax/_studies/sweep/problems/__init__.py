"""Each analysis as a traced function of one scenario. A file names its own as `PROBLEM`."""
