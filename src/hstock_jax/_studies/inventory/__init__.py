"""Capital stocks and their consumption, by perpetual inventory."""
