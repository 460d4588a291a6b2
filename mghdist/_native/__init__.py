"""The C extension, and the choice of its back end."""

import os

from mghdist._native.ext import Holders as Holders
from mghdist._native.ext import Index as Index
from mghdist._native.ext import Scanner as Scanner
from mghdist._native.ext import Sketcher as Sketcher
from mghdist._native.ext import absorb as absorb
from mghdist._native.ext import add_up as add_up
from mghdist._native.ext import backends as backends
from mghdist._native.ext import bam_as_fasta as bam_as_fasta
from mghdist._native.ext import check as check
from mghdist._native.ext import deal as deal
from mghdist._native.ext import edges as edges
from mghdist._native.ext import fill_filter as fill_filter
from mghdist._native.ext import find_bam_record as find_bam_record
from mghdist._native.ext import format_rows as format_rows
from mghdist._native.ext import fractions as fractions
from mghdist._native.ext import inside as inside
from mghdist._native.ext import look_up as look_up
from mghdist._native.ext import next_block as next_block
from mghdist._native.ext import overlaps as overlaps
from mghdist._native.ext import places as places
from mghdist._native.ext import seal as seal
from mghdist._native.ext import seen as seen
from mghdist._native.ext import windows as windows
from mghdist.errors import MghdistError


def backend() -> str:
    """The back end in use: the fastest, unless MGHDIST_BACKEND names another."""
    available = backends()
    name = os.environ.get("MGHDIST_BACKEND") or available[0]
    if name not in available:
        raise MghdistError(
            f"MGHDIST_BACKEND is {name!r}, but this processor runs only {', '.join(available)}"
        )
    return name
