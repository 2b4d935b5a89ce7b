"""Whether a scenario fits a rig, and which settings would make it fit."""
