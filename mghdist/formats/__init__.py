"""Sketch files, ours and other tools', and result tables."""
