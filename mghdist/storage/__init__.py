"""Bytes: files, pipes, URLs and folders, and replacing a file safely."""
