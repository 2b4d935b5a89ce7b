"""What the two kinds of bench with a puller share. `two_motor` and `passive` build on it."""
