"""Our words for those of Mash and sourmash."""

_COMMANDS = {
    "dist": "compare QUERY --against DB",
    "triangle": "compare INPUT... --format phylip",
    "search": "compare QUERY --against DB --top 10",
    "prefetch": "screen READS --against DB",
    "paste": "convert SKETCH... -o OUT",
    "compute": "sketch INPUT... -o OUT",
    "tax": "profile READS --against DB --taxonomy FILE",
    "taxscreen": "profile READS --against DB --taxonomy FILE",
    "bounds": "advise --kmers N",
    "plot": "compare INPUT... --plot FILE",
    "describe": "info SKETCH...",
    "sig": "info`, `mghdist convert` or `mghdist merge",
    "signature": "info`, `mghdist convert` or `mghdist merge",
}
_OPTIONS = {
    "-s": "--bottom N for Mash's sketch size",
    "-m": "--min-count N, when comparing or screening: sketches keep every count",
    "-p": "-j N for threads, or -k N and --scaled N for sourmash's parameters",
    "--param-string": "-k N and --scaled N",
    "-i": "--per-record",
    "--singleton": "--per-record",
    "-r": "--reads, which FASTQ implies; --merge NAME pools several files",
    "--name": "--merge NAME",
    "-l": "--from-file LIST",
    "-S": "--seed N",
    "-a": "--alphabet protein",
    "--protein": "--alphabet protein",
    "--dayhoff": "--alphabet dayhoff",
    "--hp": "--alphabet hp",
    "--dna": "--alphabet dna, the default",
    "-n": "--no-canonical, or --top N for the number of results",
    "--num-results": "--top N",
    "--best-only": "--top 1",
    "-d": "--max mash_distance=X",
    "-v": "--max p_value=X",
    "--threshold": "--min METRIC=X",
    "--containment": "--metrics containment",
    "--ani": "--metrics ani",
    "--ksize": "-k N",
    "--csv": "--format csv -o FILE",
}
_IN_SCREEN = {"-i": "--min containment_ani=X", "-w": "`mghdist gather`"}

SKETCH_KINDS = {
    "dna": "Leave that word out: DNA is the default.",
    "protein": "Use --alphabet protein.",
    "translate": "Use --translate.",
    "fromfile": "Use --samples SHEET.",
}


def for_command(word: str) -> str | None:
    return f"Use `mghdist {_COMMANDS[word]}`." if word in _COMMANDS else None


def for_option(flag: str, command: str | None) -> str | None:
    hint = (_IN_SCREEN.get(flag) if command == "screen" else None) or _OPTIONS.get(flag)
    return hint and f"Use {hint}."
