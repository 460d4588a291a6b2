"""What the records of a SAM, BAM or CRAM file came to."""

from typing import NamedTuple

from mghdist.errors import counted
from mghdist.storage.faults import Fault

ONLY_A_HEADER = "it holds no primary record, only a header"
_DUPLEX = (
    "it has duplex reads and their parents, so those molecules count three times; "
    "`samtools view -e '[dx]!=-1'` leaves the parents out"
)


class Tally(NamedTuple):
    """Of a run of records. Nanopore's `dx` tag is 1 on a duplex read, and -1 on its two parents."""

    records: int = 0  # that were read without a fault
    secondary: int = 0
    empty: int = 0
    fault: str = ""  # of the next record
    starts_with_dx: bool = False
    duplex: bool = False
    parents: bool = False

    @property
    def kept(self) -> int:
        return self.records - self.secondary - self.empty

    @property
    def is_blank(self) -> bool:
        return not (self.records or self.fault)

    def followed_by(self, other: "Tally") -> "Tally":
        return Tally(
            self.records + other.records,
            self.secondary + other.secondary,
            self.empty + other.empty,
            other.fault,
            self.starts_with_dx if self.records else other.starts_with_dx,
            self.duplex or other.duplex,
            self.parents or other.parents,
        )

    def verdict(self) -> list[str]:
        """Notes for the user on a whole file, unless it is to be refused."""
        if self.fault:
            raise Fault(f"record {self.records + 1:,}: {self.fault}")
        if self.is_blank:
            raise Fault(ONLY_A_HEADER)
        if not self.kept:
            raise Fault("it holds no primary record with a sequence")
        left_out = {"secondary or supplementary": self.secondary, "sequence-less": self.empty}
        notes = [f"left out {counted(n, f'{which} record')}" for which, n in left_out.items() if n]
        return [*notes, _DUPLEX] if self.starts_with_dx and self.duplex and self.parents else notes
