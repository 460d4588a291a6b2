import pytest

from mghdist._native import Scanner


def scanned(text, step):
    scanner = Scanner(text.startswith(b"@"))
    letters = b"".join(scanner.feed(text[at : at + step]) for at in range(0, len(text), step))
    scanner.end()
    return letters, scanner.totals, scanner.fault


@pytest.mark.parametrize("length", [1, 15, 16, 17, 31, 32, 33, 49, 64, 97])
@pytest.mark.parametrize("fastq", [False, True])
def test_even_lines_are_checked_as_single_bytes_are(fastq, length):
    line = (b"ACGTn" * 20)[:length] + b"\n"
    record = b"@r\n" + line + b"+\n" + b"I" * length + b"\n" if fastq else line
    before = record * 2 if fastq else b">r\n" + record * 2
    for at in range(len(record)):
        for byte in b"\n", b"-", b"\x7f", b"A", b"":
            text = before + record[:at] + byte + record[at + 1 :] + record * 2
            assert scanned(text, len(text)) == scanned(text, 1)
