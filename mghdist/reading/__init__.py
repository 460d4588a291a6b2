"""Find inputs, tell their format and compression, and read them whole or by byte range."""
