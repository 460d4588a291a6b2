import sysconfig

from helpers import ROOT, dna, expected, fasta, needs, tool

import mghdist

NATIVE = ROOT / "mghdist/_native"
COMPILE = "aarch64-linux-gnu-gcc", "-O3", "-std=gnu11", "-Wall", "-Wextra", "-Werror", f"-I{NATIVE}"


@needs(COMPILE[0], "qemu-aarch64")
def test_the_scalar_path_gives_the_oracles_values():
    headers = f"-I{sysconfig.get_path('include')}", "-DPy_LIMITED_API=0x030B0000"
    tool(*COMPILE, *headers, "-c", *NATIVE.rglob("*.c"))
    plain = "selector.o", "kernel_scalar.o", "scanner.o", "sketcher.o"
    tool(*COMPILE, "-static", "-o", "driver", ROOT / "tests/native/driver.c", *plain, "-lm")
    sequences = [dna(9000), dna(3000, 1, "ACGTacgtu" * 40 + "N"), dna(9000)[:500]]
    for k in 1, 8, 16, 21, 31, 32, 51, 255:
        for canonical in True, False:
            words = "qemu-aarch64", "driver", k, int(canonical), 20
            lines = tool(*words, input=fasta(sequences).decode()).splitlines()
            wanted = expected(sequences, k=k, canonical=canonical, sampler=mghdist.MaxGeom(20))
            assert lines == [f"{h} {n}" for h, n in zip(wanted.hashes, wanted.counts, strict=True)]
