"""The flight's own software as a law: a program, an FMU, or a computer on a serial port.

Each is reached through a process of its own, in the same lines of text, so that nothing it does can hold up a tick.
"""
