"""Estimates from sketches: pairs, trees, screens and advice."""
