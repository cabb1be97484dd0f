"""The tables of a stock's study, each read into its part of the inputs."""
