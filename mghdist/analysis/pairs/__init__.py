"""How alike two sketches are: what they share, the metrics of that, and trees."""
