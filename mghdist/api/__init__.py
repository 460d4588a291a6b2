"""One module a job, for the command line and for Python alike."""
