"""`convert`: copying sketches to another file, and selecting or renaming them on the way."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fnmatch import translate

import numpy as np

from mghdist.api.call import Run
from mghdist.api.grouping import note_pooling
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers, required, unless_listed
from mghdist.api.outputs import SketchOutput
from mghdist.core.samplers import Sampler
from mghdist.core.sketch_set import Mask, SketchSet
from mghdist.errors import MghdistError, note, some, warn
from mghdist.formats.tables.lists import Listing, read_names, read_renames
from mghdist.formats.tables.spellings import accessions, as_accession, plain

_EXACT, _AS_PRINTED, _BY_ACCESSION = range(3)


@with_shared_keywords
def convert(
    inputs: Sketches | None = None,
    output: Path | None = None,
    *,
    names: Sequence[str] = (),
    patterns: Sequence[str] = (),
    names_from: Path | None = None,
    exclude: Sequence[str] = (),
    exclude_patterns: Sequence[str] = (),
    rename: Path | Mapping[str, str] | None = None,
    append: bool = False,
    pack: bool | None = None,
    k: int | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> None:
    """Copy sketches to one file, to change their format, or to select, rename or thin them.

    A sketch is kept if `names`, `patterns` or `names_from` matches it, or if none of those is
    given, unless it is excluded. A name or pattern that matches nothing is an error.

    Parameters
    ----------
    output : path
        The file to write, which must be given, and may be an input. Its suffix picks the format:
        .mgh, .sig, .sig.gz, .sig.zip, .msh or .sketch.
    names : list of str
        Keep the sketches of these names. An accession stands for the names that start with it.
    patterns : list of str
        Keep those whose names match these patterns, such as ``"E*coli*"``.
    names_from : path, optional
        Keep those whose names are in this file, one on each line.
    exclude : list of str
        Leave out the sketches of these names.
    exclude_patterns : list of str
        Leave out those whose names match these patterns.
    rename : dict or path, optional
        Old names and their new ones, as a dict or as a file of two columns.
    pack : bool, optional
        Whether to pack a .mgh file. Nothing is lost, and sketches of reads take under half the
        room, but releases that know no version 3 cannot read it. By default `output` is packed
        only if it was already, and is an input or is appended to.

    Returns
    -------
    None
        The sketches are in `output`.

    Examples
    --------
    >>> mghdist.sketch_to("examples/data", "viruses.mgh")
    >>> mghdist.convert("viruses.mgh", "hybrids.mgh", patterns=["vdv1dwv*"])
    >>> [sketch.name for sketch in mghdist.load("hybrids.mgh")]
    ['vdv1dwv5', 'vdv1dwv9']
    """
    inputs = unless_listed("inputs", inputs, samples, from_file)
    output = required("output", output)
    with Run(locals(), output) as run:
        run.protect(each for each in (names_from, rename) if isinstance(each, str | os.PathLike))
        listing = read_names(os.fspath(names_from)) if names_from else None
        renames = None if rename is None else _renames(rename)
        file = SketchOutput(run, output, append, pack)
        file.require_packable()
        given = Inputs(run, inputs, like=file.like, every_kind=True, may_replace_sketches=True)
        if file.is_among(given.stored_files):
            file.keep_packing()
        note_pooling(given.queries.samples)
        kept, excluded = _Names(names, patterns, listing), _Names(exclude, exclude_patterns)
        sets = _selected(given.queries.sketches(), kept, excluded)
        file.write(_renamed(sets, renames) if renames else sets)


def _renames(rename: Path | Mapping[str, str]) -> Listing:
    if isinstance(rename, Mapping):
        return Listing(names=list(rename), new_names=dict(rename))
    return read_renames(os.fspath(rename))


class _Names:
    """The words and patterns that a user gave. One that matches nothing is taken for a slip.

    A word means the sketches of just that name. If there are none, it means those that a table
    prints so, and failing that, those whose names start with that accession.
    """

    def __init__(
        self,
        words: Sequence[str] = (),
        patterns: Sequence[str] = (),
        listing: Listing | None = None,
    ) -> None:
        words, patterns = ([x] if isinstance(x, str) else x for x in (words, patterns))
        self._listing = listing or Listing()
        self._required = dict.fromkeys([*words, *self._listing.names])
        self._patterns = {each: re.compile(translate(each)).match for each in patterns}
        self._unused_patterns = dict.fromkeys(patterns)
        self._words = defaultdict[tuple[int, str], list[str]](list)
        for word in dict.fromkeys([*self._required, *self._listing.doubtful]):
            self._words[_EXACT, word].append(word)
            self._words[_AS_PRINTED, plain(word)].append(word)
            accession = as_accession(plain(word))
            if accession:
                self._words[_BY_ACCESSION, accession].append(word)
        self._closest: dict[str, int] = {}  # how well each word has matched so far
        self._meant = defaultdict[str, set[str]](set)

    def __bool__(self) -> bool:
        return bool(self._words or self._patterns)

    def _matches(self, name: str) -> list[tuple[str, int]]:
        if not self._words:
            return []
        keys = [(_EXACT, name), (_AS_PRINTED, plain(name))]
        keys += [(_BY_ACCESSION, each) for each in accessions(name)]
        return [(word, key[0]) for key in keys for word in self._words.get(key, ())]

    def _by_pattern(self, sketches: SketchSet) -> Mask:
        picked = np.zeros(len(sketches), bool)
        for pattern, match in self._patterns.items():
            matching = np.fromiter(map(match, sketches.names), bool, len(sketches))
            if matching.any():
                self._unused_patterns.pop(pattern, None)
            picked |= matching
        return picked

    def candidates(self, sets: Iterable[SketchSet]) -> Iterator[SketchSet]:
        """The sketches that may be meant, so that `settled` need hold no others."""
        for each in sets:
            possible = np.array([bool(self._matches(name)) for name in each.names], bool)
            yield from each.parts_of(possible | self._by_pattern(each))

    def settled(self, sets: Iterable[SketchSet]) -> Iterator[SketchSet]:
        """The same sets. A loose match waits for the rest, where a closer one may come."""
        waiting = []
        loose: set[str] = set()
        for each in sets:
            for name in each.names:
                for word, closeness in self._matches(name):
                    self._closest[word] = min(closeness, self._closest.get(word, closeness))
                    if self._closest[word] == _EXACT:
                        loose.discard(word)
                    else:
                        loose.add(word)
            waiting.append(each)
            if not loose:
                yield from waiting
                waiting.clear()
        yield from waiting

    def words_for(self, name: str) -> list[str]:
        """The words that mean this sketch, which must have come through `settled`."""
        words = [word for word, how in self._matches(name) if how == self._closest[word]]
        for word in words:
            self._meant[word].add(name)
        return words

    def among(self, sketches: SketchSet) -> Mask:
        named: Mask = np.array([bool(self.words_for(name)) for name in sketches.names], bool)
        return named | self._by_pattern(sketches)

    def finish(self) -> None:
        """Refuse what matched nothing, and say what was not taken literally."""
        unused = [word for word in self._required if word not in self._meant]
        unused += self._unused_patterns
        label = self._listing.label
        if unused:
            place = f"{label}: " if label and unused[0] in self._listing.names else ""
            raise MghdistError(
                f"{place}no sketch's name matches {_some(unused)}; `info` lists them"
            )
        titles = [word for word in self._listing.doubtful if word not in self._meant]
        if titles and titles == self._listing.doubtful and not self._listing.names:
            raise MghdistError(f"{label}: it lists no names of sketches, only {_some(titles)}")
        if titles:
            note(f"{label}: taken for a title or a comment: {_some(titles)}")
        several = [word for word, names in self._meant.items() if len(names) > 1]
        if several:
            examples = _some(sorted(self._meant[several[0]]))
            warn(f"more than one name matches {_some(several)}, and all count: {examples}")


def _some(words: Iterable[str]) -> str:
    return some([repr(word) for word in words])


def _selected(sets: Iterable[SketchSet], kept: _Names, excluded: _Names) -> Iterator[SketchSet]:
    """Those that `kept` means, or all if it is empty, less those that `excluded` means."""
    if kept and not excluded:
        sets = kept.candidates(sets)
    for each in excluded.settled(kept.settled(sets)):
        yield from each.parts_of((kept.among(each) | (not kept)) & ~excluded.among(each))
    kept.finish()
    excluded.finish()


def _renamed(sets: Iterable[SketchSet], listing: Listing) -> Iterator[SketchSet]:
    """The sets with the listing's new names. Two names never become one."""
    old = _Names(listing=listing)
    origins = dict.fromkeys(listing.new_names.values(), "")
    for each in old.settled(sets):
        names = [_new_name(name, old.words_for(name), listing) for name in each.names]
        for before, name in zip(each.names, names, strict=True):
            if origins.get(name, before) not in ("", before):
                raise MghdistError(
                    f"{origins[name]!r} and {before!r} would both be called {name!r}"
                )
            if name in origins:
                origins[name] = before
        yield each.renamed(names)
    old.finish()


def _new_name(name: str, words: list[str], listing: Listing) -> str:
    choices = {listing.new_names.get(word) for word in words}
    if None in choices:
        raise MghdistError(f"{listing.label}: it gives {name!r} no new name")
    if len(choices) > 1:
        raise MghdistError(f"{_some(words)} all mean {name!r}, but give it different new names")
    return listing.new_names[words[0]] if words else name
