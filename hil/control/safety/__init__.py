"""The supervisor between the law and the drives, and the monitors that it consults.

A monitor watches for one fault or one family of them. It is given plain numbers each tick, and returns an `Alarm`
or None. `axis_monitors.py` holds an axis's monitors in the order in which they are asked, and `supervisor.py` acts on
them.
"""
