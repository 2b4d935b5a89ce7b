"""Control laws, one to a file."""

BUILT_IN = {
    "energy": "tethercore.laws.energy:Energy",
    "velocity": "tethercore.laws.velocity:Velocity",
    "electrodynamic": "tethercore.laws.electrodynamic:Electrodynamic",
    "fractional": "tethercore.laws.fractional:Fractional",
    "brake": "tethercore.laws.brake:PlainBrake",
    "turns": "tethercore.laws.turns:Turns",
    "hold": "tethercore.laws.hold:Hold",
    "profile": "tethercore.laws.profile:Profile",
    "approach": "tethercore.laws.approach:Approach",
}
"""Each law's `module:Class`, by its name in a scenario. A law is imported only when it is used, as some need extras."""
