"""What is computed from sketches: estimates, all pairs, trees, screens and plots."""
