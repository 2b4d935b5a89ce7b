"""Measurements. Speeds are ratios within one run, since the machine decides the rest."""
