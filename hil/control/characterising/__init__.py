"""The program of `characterise`: drawing line at steady speeds, at each setting of a brake."""
