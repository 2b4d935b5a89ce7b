"""Reading columns of numbers, with their units, from tables as people save them. `columns` is the way in."""
