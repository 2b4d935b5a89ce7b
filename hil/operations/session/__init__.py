"""One connection to a bench, from opening its links to the confirmed disarm."""
