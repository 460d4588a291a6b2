"""Each command declares its flags, calls `api` and prints. All in this folder are found."""
