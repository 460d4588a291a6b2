"""Amino acids, their reduced alphabets and the genetic code, as tables for the kernel."""

from functools import cache
from itertools import product

_CLASSES = {
    "dayhoff": {"a": "C", "b": "AGPST", "c": "DENQ", "d": "HKR", "e": "ILMV", "f": "FWY"},
    "hp": {"h": "AFGILMPVWY", "p": "CDEHKNQRST"},
}
REDUCED = tuple(_CLASSES)
AMINO = ("protein", *REDUCED)
# For the chance of a match. Dayhoff's six classes are so uneven that they count as four.
LETTERS = {"dna": 4, "protein": 20, "dayhoff": 4, "hp": 2}

_GENETIC_CODE = "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF"  # AAA, AAC, ...
_N, _BASE_CODES = 4, 6  # A, C, G, T, N, and any other letter


@cache
def residues(alphabet: str) -> bytes:
    """By byte, the letter that is hashed for it."""
    upper = bytes(range(256)).upper()
    if alphabet == "protein":
        return upper
    classes = {ord(x): ord(name) for name, group in _CLASSES[alphabet].items() for x in group}
    classes[ord("*")] = ord("*")
    return bytes(classes.get(each, ord("X")) for each in upper)


@cache
def codons(alphabet: str) -> bytes:
    """By three base codes, the letter that is hashed for them."""

    def amino_acid(first: int, second: int, third: int) -> str:
        if max(first, second) >= _N or third > _N:
            return "X"
        box = _GENETIC_CODE[16 * first + 4 * second :][:4]
        return box[third] if third < _N else box[0] if len(set(box)) == 1 else "X"

    letters = "".join(amino_acid(*each) for each in product(range(_BASE_CODES), repeat=3))
    return letters.encode().translate(residues(alphabet))
