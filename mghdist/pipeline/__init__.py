"""Sketching: plan the partitions, map each to a part, and reduce the parts."""
