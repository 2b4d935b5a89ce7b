"""The flights that are made before a run, with no bench."""
