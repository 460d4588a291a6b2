"""Opening a call's outputs before its work, so that nothing stored is lost unawares."""

import os
import re
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, product
from typing import IO, TYPE_CHECKING, cast

from mghdist.api.call import Run
from mghdist.api.options import Path
from mghdist.core.params import Params
from mghdist.core.sketch import empty
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import MghdistError, UsageError, some
from mghdist.formats.damage import explained
from mghdist.formats.sketches import mgh, writing
from mghdist.formats.sketches.archive import Archive
from mghdist.formats.sketches.limits import require_same_params
from mghdist.formats.sketches.selection import Selection
from mghdist.sequences.names import MGH_SUFFIX, SKETCH_SUFFIX
from mghdist.storage import addresses
from mghdist.storage.output import (
    STDOUT,
    amending,
    is_stream,
    require_replaceable,
    streaming,
    watching,
)
from mghdist.storage.source import describe, file_key, label_of, require

if TYPE_CHECKING:
    from mghdist.formats.table import TableFile
    from mghdist.present.canvas import Draw

_CODES = re.compile(rb"[\x00-\x08\x0b-\x1f\x7f]|\xc2[\x80-\x9f]")  # all but tabs and newlines


def _stored(location: str) -> list[SketchSet]:
    if not os.path.isfile(location) or is_stream(location):
        return []
    from mghdist.formats.sketches import files

    selection = Selection(every_kind=True, remark=lambda _: None)
    return list(files.load(require(location), selection))


def confirm_losses(run: Run, output: Path, kept: Iterable[tuple[str, Params]] = ()) -> None:
    """Ask, if there is anyone to ask, before sketches that will not be written again are lost."""
    confirm = run.confirm
    if not confirm:
        return
    location = addresses.plain(os.fspath(output))
    if not os.path.isfile(location) or not os.path.getsize(location):
        return
    from mghdist.formats.sketches import files

    try:
        sets = _stored(location) if files.holds_sketches(require(location)) else []
        again = set(kept)
        lost = [repr(name) for x in sets for name in x.names if (name, x.params) not in again]
    except MghdistError as error:
        # A later version, or a repair, may read it. Other JSON is as a rule our own earlier output.
        if SKETCH_SUFFIX.search(location) or zipfile.is_zipfile(location):
            cause = str(error).removeprefix(f"{label_of(location)}: ")
            if not confirm(f"{location} may hold sketches, but cannot be read ({cause})"):
                raise MghdistError(f"{location}: left as it was") from None
        return
    what = f"{len(lost):,} stored sketch{'es' * (len(lost) > 1)}"
    if lost and not confirm(f"replacing {location} loses {what}: {some(lost, 3)}"):
        raise MghdistError(f"{location}: left as it was; --append adds sketches to a file")


def table_output(run: Run, output: Path, format: str | None, main: str = "") -> "TableFile":
    """`main` has the columns that answer the question, as `TerminalTable` takes them."""
    from mghdist.formats.table import table_file

    is_wide = format == "wide"  # a shape, and no format: for a person, or else by the suffix
    if is_wide:
        format = "table" if os.fspath(output) == STDOUT and sys.stdout.isatty() else None
    if format == "table":
        from mghdist.present.terminal import TerminalTable

        shown = [] if is_wide else main.split()
        table = TerminalTable(text_output(run, output), run.columns, shown, is_wide)
        run.push(lambda failure, *_: None if failure else table.finish())
        return table
    run.enter_context(watching(os.fspath(output)))
    confirm_losses(run, output)
    return run.enter_context(table_file(os.fspath(output), format, run.columns))


def text_output(run: Run, output: Path) -> IO[bytes]:
    run.enter_context(watching(os.fspath(output)))
    confirm_losses(run, output)
    out = run.enter_context(streaming(os.fspath(output)))
    return cast(IO[bytes], _Harmless(out)) if out.isatty() else out


class _Harmless:
    """A terminal, which would obey any escape codes in a sample's name."""

    def __init__(self, terminal: IO[bytes]) -> None:
        self._terminal, self.flush = terminal, terminal.flush

    def write(self, data: bytes) -> int:
        text = _CODES.sub(lambda code: ascii(code[0].decode())[1:-1].encode(), data)
        return self._terminal.write(text)

    def writelines(self, lines: Iterable[bytes]) -> None:
        for line in lines:
            self.write(line)


class SketchOutput:
    """A file of sketches to replace, or to add to. `kinds` are the parameters to follow.

    Make it before reading the inputs, since the file may be one of them. If `pack` is None, a
    file is packed only if it was already, and is added to or rewritten from itself.
    """

    def __init__(self, run: Run, output: Path, append: bool, pack: bool | None = None) -> None:
        self._run, self._append, self._pack = run, append, pack
        self._location = addresses.plain(os.fspath(output))
        self._label = label_of(self._location)
        self._before: list[SketchSet] = []
        if append:
            is_file = not (addresses.is_url(self._location) or is_stream(self._location))
            if not (is_file and writing.is_mgh(self._location)):
                # Rewriting another tool's file would drop the fields that only it knows.
                raise UsageError("--append adds to a local .mgh file; `convert` makes one")
            self._before = _stored(self._location)
        else:
            run.enter_context(watching(self._location))
        self.kinds = [each.params for each in self._before]
        self.like = self.kinds[0] if self.kinds else None

    def require_packable(self) -> None:
        if self._pack and not writing.is_mgh(self._location):
            raise UsageError(f"{self._label}: only a .mgh file can be packed")

    def is_among(self, inputs: Iterable[str]) -> bool:
        return file_key(self._location) in map(file_key, inputs)

    def keep_packing(self) -> None:
        """For a file that is rewritten from itself, which would otherwise double in size."""
        if self._pack is None and zipfile.is_zipfile(self._location):
            with explained(self._label), open(self._location, "rb") as file:
                self._pack = mgh.is_packed(Archive(file))

    def write(
        self, sets: Iterable[SketchSet], kinds: Sequence[Params] = (), names: Sequence[str] = ()
    ) -> None:
        """Give what is known of the sketches, and what can be refused is, before any is made."""
        if self._append:
            self._require_alike(self._before, kinds)
            self._refuse_repeats(self._before, names)
            self._add(sets)
        else:
            self._replace(sets, kinds, names)
        if MGH_SUFFIX.search(self._location) and os.path.isfile(self._location):
            from mghdist.formats.sketches.index import warn_if_stale

            warn_if_stale(self._location)

    def _replace(
        self, sets: Iterable[SketchSet], kinds: Sequence[Params], names: Sequence[str]
    ) -> None:
        with writing.saving(self._location, kinds, bool(self._pack)) as write:
            if kinds[1:] and not names and not writing.is_mgh(self._location):
                # Records come k by k in blocks, whose sizes follow the cuts.
                sets = sorted(sets, key=lambda each: each.params.k)
            if kinds and names:
                confirm_losses(self._run, self._location, product(names, kinds))
                write(sets)
                return
            written: list[tuple[str, Params]] = []
            write(_noting(sets, written) if self._run.confirm else sets)
            confirm_losses(self._run, self._location, written)

    def _add(self, sets: Iterable[SketchSet]) -> None:
        """The work is done outside the lock, so several runs can add to one file at once."""
        folder = os.path.dirname(os.path.realpath(self._location))
        try:
            require_replaceable(self._location)
            with tempfile.TemporaryFile(dir=folder) as spool:
                writing.write_to(self._location, sets, spool)
                spool.flush()
                new = list(mgh.read_all(Archive(spool, self._label), Selection(every_kind=True)))
                with amending(self._location) as file:
                    before = _stored(self._location)
                    self._require_alike(before, [each.params for each in new])
                    self._refuse_repeats(before, new[0].names)
                    was_packed = any(each.is_packed for each in before)
                    pack = was_packed if self._pack is None else self._pack
                    writing.write_to(self._location, chain(before, new), file, pack)
        except OSError as error:
            raise MghdistError(f"{self._label}: cannot write: {describe(error)}") from None

    def _require_alike(self, before: list[SketchSet], kinds: Sequence[Params]) -> None:
        if not (before and kinds):
            return
        old = sorted(before, key=lambda each: each.params.k)
        new = sorted(kinds, key=lambda each: each.k)
        with explained(self._label):
            if len(old) != len(new):
                held, made = (
                    ",".join(str(x.k) for x in side) for side in ([x.params for x in old], new)
                )
                raise MghdistError(f"its k is {held}, and that of the new sketches is {made}")
            for stored, params in zip(old, new, strict=True):
                require_same_params(stored[0], empty(params, "the new sketches"))

    def _refuse_repeats(self, before: list[SketchSet], names: Sequence[str]) -> None:
        known = {name for each in before for name in each.names}
        repeats = [repr(name) for name in names if name in known]
        if repeats:
            raise MghdistError(
                f"{self._label}: nothing was added, since it has {some(repeats)} already"
            )


def _noting(sets: Iterable[SketchSet], seen: list[tuple[str, Params]]) -> Iterator[SketchSet]:
    for each in sets:
        seen += ((name, each.params) for name in each.names)
        yield each


def plot_output(run: Run, plot: Path | None) -> "Callable[[Draw], None] | None":
    """Open the file before the work, and give the function that saves a drawing to it."""
    if plot is None:
        return None
    from mghdist.present.canvas import canvas

    return run.enter_context(canvas(os.fspath(plot)))
