"""Rig, scenario and campaign files: reading, checking and changing them."""
