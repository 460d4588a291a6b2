"""Whatever goes wrong in parsing a file, as one line that names it."""

import csv
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from mghdist.errors import MghdistError
from mghdist.storage.faults import Fault
from mghdist.storage.source import describe
from mghdist.storage.temporary import NoTemporarySpace

# What parsers raise when a file is not what it claims to be. A TypeError or an AttributeError
# is a bug of ours, since readers check their types first: see `shapes`.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    csv.Error,
    struct.error,
    ArithmeticError,
    EOFError,
    LookupError,
    RuntimeError,
    StopIteration,
    ValueError,
)


@contextmanager
def explained(label: str) -> Iterator[None]:
    try:
        yield
    except NoTemporarySpace:
        raise
    except MghdistError as error:
        if not label or str(error).startswith(f"{label}: "):
            raise
        raise type(error)(f"{label}: {error}") from None
    except Fault as error:
        raise MghdistError(f"{label}: {error}") from None
    except OSError as error:
        raise MghdistError(f"{label}: cannot read: {describe(error)}") from None
    except _DAMAGE as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:120]
        if "not a zip file" in cause:
            cause = "its table of contents is missing"
        raise MghdistError(f"{label}: the file is damaged or cut short: {cause}") from None
