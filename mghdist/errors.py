"""What users are told. The message of each is one line, complete without a traceback."""


class MghdistError(ValueError):
    """Bad data, bad parameters, or a file that cannot be read or written."""


class MghdistWarning(UserWarning):
    """Something to know about a result that is nonetheless right."""
