"""Grouping genomes and choosing the best of each group, by their sketches or by alignment."""
