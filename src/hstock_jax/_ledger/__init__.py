"""A stock's results: amounts with named axes, and the measures that they hold."""
