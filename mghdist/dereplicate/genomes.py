"""Genomes' sequence files: where those of sketches are, and a folder of the representatives'.

A name only suggests a file. The file is a sketch's sequence if sketching it gives that sketch.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from mghdist.core.params import Params
from mghdist.core.sketch import Sketch
from mghdist.errors import MghdistError, captured_warnings, counted, note, some, warn
from mghdist.formats.tables.spellings import accessions, file_stem
from mghdist.search.database import Database
from mghdist.sequences.archives import members
from mghdist.sequences.archives.entries import File, path_of
from mghdist.sequences.finding import expand, find, is_folder_or_archive
from mghdist.sequences.names import SEQUENCE_SUFFIX, as_name, stem
from mghdist.sequences.samples import Sample, grouped, name_files
from mghdist.storage import addresses
from mghdist.storage.output import replacing
from mghdist.storage.source import Source, describe, label_of, require

Sources = tuple[Source, ...]
Guess = tuple[int, Sources]  # a sketch's number, and files that may be its sequence
Sketcher = Callable[[list[Sample], Params], Iterator[tuple[int, Sketch]]]  # by samples' numbers


def path_cell(sources: Sources) -> str:
    """A genome's files, as the column `path` has them."""
    return ",".join(as_name(source.label) for source in sources)


class GenomeFolder:
    """The files of `--genomes`: those of a folder or an archive, or those that a list names."""

    def __init__(self, location: str) -> None:
        self.label = label_of(location)
        files = _files_at(location)
        self.paths = [location, *(each for each in files if isinstance(each, str))]
        self._by_key = defaultdict[tuple[str, str], list[File]](list)
        for file, name in zip(files, name_files(files), strict=True):
            for key in _keys(name, path_of(file)):
                self._by_key[key].append(file)

    def named_like(self, name: str) -> list[list[File]]:
        """The files of this name, those without its folders and suffixes, and of its accession."""
        return [self._by_key[key] for key in _keys(name, name) if key in self._by_key]


def _files_at(location: str) -> list[File]:
    from mghdist.sequences.sheets import read_list

    if SEQUENCE_SUFFIX.search(location):
        return find(location).files
    is_list = not is_folder_or_archive(location)
    files = expand(read_list(location) if is_list else [location], (), "dna")
    return list(dict.fromkeys(files))


def _keys(name: str, path: str) -> list[tuple[str, str]]:
    """The surest first. Only an assembly's accession counts: the bins of a run all start alike."""
    assemblies = [each for each in accessions(name)[:1] if each.startswith(("GCA_", "GCF_"))]
    return [("name", name), ("stem", stem(path)), *(("accession", each) for each in assemblies)]


class GenomeFiles:
    """The sequence files of one side's sketches, by the sketches' numbers.

    Those of `--genomes` are checked when they are first asked for, since a search of a large
    database needs few of them.
    """

    def __init__(self, sketches: Database, folder: GenomeFolder | None, sketch: Sketcher) -> None:
        self.sketches, self._folder, self._sketch = sketches, folder, sketch
        self._sources: dict[int, Sources] = {}

    def add_inputs(self, samples: Sequence[Sample], may_be_replaced: bool) -> None:
        """`may_be_replaced` is whether a stored sketch may have the name of a skipped sample."""
        by_name = defaultdict[str, list[Sources]](list)
        for sample in samples:
            if not any(source.is_pipe for source in sample.sources):
                by_name[sample.name].append(sample.sources)
        namesakes = Counter(self.sketches.names) if by_name else Counter()
        guesses: list[Guess] = []
        for number, name in enumerate(self.sketches.names if by_name else ()):
            files = by_name.get(name, [])
            if len(files) == namesakes[name] == 1 and not may_be_replaced:
                self._sources[number] = files[0]
            else:
                guesses += [(number, sources) for sources in files]
        self._settle(guesses)

    @property
    def are_all_known(self) -> bool:
        return len(self._sources) == len(self.sketches)

    @property
    def can_check(self) -> bool:
        """A sketch of protein does not say whether it was translated from a file of DNA."""
        return self.sketches.params.alphabet == "dna"

    def require(self, numbers: Iterable[int], flag: str = "--refine") -> None:
        """Refuse, without reading any file, sketches that can have none. `flag` needs them."""
        names, folder = self.sketches.names, self._folder
        unknown = [names[each] for each in numbers if each not in self._sources]
        missing = [repr(name) for name in unknown if not (folder and folder.named_like(name))]
        if missing and folder:
            raise MghdistError(f"{folder.label}: it has no sequence file for {some(missing)}")
        if missing:
            raise MghdistError(
                f"{flag} needs the sequence that was sketched as {some(missing)}; "
                "--genomes DIR or --genomes LIST says where it is"
            )

    def of(self, numbers: Iterable[int]) -> list[Sources]:
        """The sources of each sketch. There are none where no file is named like it."""
        numbers = list(numbers)
        if self._folder:
            self._look_in(self._folder, [each for each in numbers if each not in self._sources])
        return [self._sources.get(each, ()) for each in numbers]

    def _look_in(self, folder: GenomeFolder, numbers: list[int]) -> None:
        names = self.sketches.names
        choices = {each: found for each in numbers if (found := folder.named_like(names[each]))}
        if choices and not self.can_check:
            self._trust_names(folder, {each: files[0] for each, files in choices.items()})
            return
        for sureness in range(max(map(len, choices.values()), default=0)):
            left = {each: x[sureness:] for each, x in choices.items() if each not in self._sources}
            self._settle(_looked_up({each: files[0] for each, files in left.items() if files}))
        wrong = [each for each in choices if each not in self._sources]
        if wrong:
            files = some([label_of(path_of(choices[each][0][0])) for each in wrong])
            sketches = some([repr(names[each]) for each in wrong])
            raise MghdistError(
                f"{files}: the name fits, but this is not the sequence that was sketched as "
                f"{sketches}; give --genomes the files that were"
            )

    def _trust_names(self, folder: GenomeFolder, choices: dict[int, list[File]]) -> None:
        names, owners = self.sketches.names, dict[File, int]()
        for number, files in choices.items():
            labels = some([label_of(path_of(each)) for each in files])
            if len(files) > 1:
                raise MghdistError(f"{folder.label}: {names[number]!r} could be any of {labels}")
            owner = owners.setdefault(files[0], number)
            if owner != number:
                raise MghdistError(
                    f"{labels}: its name fits both {names[owner]!r} and {names[number]!r}"
                )
        note(f"{folder.label}: its files are matched with sketches of protein by name alone")
        self._sources.update(_looked_up(choices))

    def _settle(self, guesses: Sequence[Guess]) -> None:
        for number, sources in self.confirmed(guesses):
            self._sources.setdefault(number, sources)

    def confirmed(self, guesses: Sequence[Guess]) -> list[Guess]:
        """Those whose files give that very sketch."""
        if not guesses:
            return []
        numbers = np.unique([number for number, _ in guesses])
        sketches = (each for block in self.sketches.read(numbers) for each in block)
        stored = dict(zip(numbers.tolist(), map(_Content.of, sketches), strict=True))
        wanted = defaultdict[Params, dict[Sources, None]](dict)
        for number, sources in guesses:
            wanted[stored[number].params][sources] = None
        made = {params: self._sketched(list(files), params) for params, files in wanted.items()}
        return [
            (number, sources)
            for number, sources in guesses
            if stored[number].fits(made[stored[number].params].get(sources))
        ]

    def _sketched(self, files: list[Sources], params: Params) -> dict[Sources, "_Content"]:
        samples = [Sample(path_cell(sources), sources) for sources in files]
        with (
            captured_warnings()
        ):  # what there is to say of a file was said when it was first sketched
            results = self._sketch(samples, params)
            return {files[number]: _Content.of(sketch) for number, sketch in results}


class _Content(NamedTuple):
    """What tells a sketch from others, whatever it is called."""

    params: Params
    digest: bytes
    kmers: int | None  # other tools do not store it

    @classmethod
    def of(cls, sketch: Sketch) -> "_Content":
        return cls(sketch.params, sha256(sketch.hashes.tobytes()).digest(), sketch.kmers)

    def fits(self, made: "_Content | None") -> bool:
        return made is not None and self.digest == made.digest and self.kmers in (None, made.kmers)


def _looked_up(choices: dict[int, list[File]]) -> list[Guess]:
    files = list(dict.fromkeys(file for each in choices.values() for file in each))
    samples = dict(zip(files, grouped([("", [file]) for file in files]), strict=True))
    for sample in samples.values():
        if sample.problem:
            raise MghdistError(sample.problem)
    return [(number, samples[file].sources) for number, each in choices.items() for file in each]


def is_folder(location: str) -> bool:
    return location.endswith("/") or os.path.isdir(location)


class RepresentativeFolder:
    """Local files are linked, and others are copied. Nothing in it is replaced or removed."""

    def __init__(self, location: str) -> None:
        self._folder = addresses.plain(location)
        self._label = label_of(self._folder)
        if addresses.is_url(self._folder):
            raise MghdistError(f"{self._label}: a folder of representatives must be local")
        nearest = os.path.abspath(self._folder)
        while not os.path.lexists(nearest):
            nearest = os.path.dirname(nearest)
        if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK)):
            raise MghdistError(f"{self._label}: cannot write: {nearest} is no writable folder")

    def write(self, names: Sequence[str], genomes: Sequence[Sources]) -> None:
        wanted: dict[str, Source] = {}
        taken, changed = set[str](), []
        for name, sources in zip(names, genomes, strict=True):
            for source in sources:
                label, suffix = _label_and_suffix(name, source, len(sources))
                written = _unused(file_stem(label), taken)
                wanted[written + suffix] = source
                if written != label:
                    changed.append(f"{label!r} is {written}")
        if changed:
            note(f"in the names of the representatives' files, {some(changed)}")
        try:
            self._fill(wanted)
        except OSError as error:
            raise MghdistError(f"{self._label}: cannot write: {describe(error)}") from None

    def _fill(self, wanted: dict[str, Source]) -> None:
        os.makedirs(self._folder, exist_ok=True)
        present = set(os.listdir(self._folder))
        paths = {name: os.path.join(self._folder, name) for name in wanted}
        for name in sorted(present.intersection(wanted)):
            if not _is_same(paths[name], wanted[name]):
                raise MghdistError(f"{paths[name]}: another file has this name; it is left alone")
        for name, source in wanted.items():
            if name not in present:
                _link_or_copy(source, paths[name])
        others = sorted(present.difference(wanted))
        if others:
            count = counted(len(others), "file")
            warn(f"{self._label}: it also has {count} of no representative: {some(others)}")


def _label_and_suffix(name: str, source: Source, files: int) -> tuple[str, str]:
    """The genome's name and the file's suffixes, so that the folder gives the same names again."""
    base = os.path.basename(source.label.partition("?")[0] if _is_remote(source) else source.label)
    suffix = as_name(base)[len(stem(base)) :]
    return f"{name}_{stem(base)}" if files > 1 else name.removesuffix(suffix), suffix


def _unused(name: str, taken: set[str]) -> str:
    """The name, with a number if need be. Some file systems take `Bin` and `bin` for one."""
    free, count = name, 1
    while free.casefold() in taken:
        count += 1
        free = f"{name}_{count}"
    taken.add(free.casefold())
    return free


def _is_remote(source: Source) -> bool:
    return addresses.is_url(source.location)


def _can_link(source: Source) -> bool:
    return not (source.member or _is_remote(source))


def _is_same(path: str, source: Source) -> bool:
    if not os.path.isfile(path):
        return False
    if _can_link(source) and os.path.samefile(path, source.location):
        return True
    return _digest(require(path)) == _digest(source)


def _digest(source: Source) -> bytes:
    digest = sha256()
    for chunk in members.read(source):
        digest.update(chunk)
    return digest.digest()


def _link_or_copy(source: Source, path: str) -> None:
    if _can_link(source):
        with suppress(OSError):  # some file systems have no links
            os.symlink(os.path.realpath(source.location), path)
            return
    with replacing(path) as file:
        for chunk in members.read(source):
            file.write(chunk)
