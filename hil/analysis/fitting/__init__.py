"""`fit`: from a deployer's measured tension to the coefficients of its model, or to a table."""
