"""From inputs to letters: samples, decompression, sequence formats and seams."""
