"""Faults in an input. They say the cause; whoever catches them adds the file's name."""


class Fault(Exception):
    """The data is bad, so reading it again will not help."""
