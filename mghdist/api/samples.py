"""`samples`: which files make which sample, as a sheet that can be mended and given back."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from mghdist.api.call import Run
from mghdist.api.grouping import listed, locations
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, Paths, unless_listed
from mghdist.api.outputs import table_output
from mghdist.errors import some, warn
from mghdist.formats.table import Table
from mghdist.sequences.archives.entries import parts_of, path_of
from mghdist.sequences.by_sample import Guessed, guess
from mghdist.sequences.finding import LeftOut, find_all
from mghdist.sequences.names import as_name
from mghdist.sequences.samples import grouped, usable
from mghdist.sequences.sheets import OUR_COLUMNS
from mghdist.storage import addresses
from mghdist.storage.source import STDIN, label_of


@with_shared_keywords
def samples(
    inputs: Paths | None = None,
    *,
    output: Path | None = None,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    alphabet: str | None = None,
    from_file: Path | None = None,
    include: str | Sequence[str] = (),
    as_reads: bool | None = None,
    confirm: Confirm | None = None,
) -> Table:
    """Show which files `by_sample` would make into which sample. Only their first reads are read.

    Parameters
    ----------
    inputs : paths
        Sequence files, folders or archives. Leave it out if `from_file` lists them.
    output : path, optional
        Write the sheet to this file too: as CSV if its name ends in .csv, and otherwise as TSV.
    alphabet : str, optional
        With "protein", folders give their protein files and not their DNA.

    Returns
    -------
    Table
        A row for each file, with its `sample` and its absolute `path`. A file that is not used has
        no sample, and the reason in `left_out`. Other functions take the written sheet, or the
        table's `to_pandas()`, as `samples`.

    Examples
    --------
    >>> sheet = mghdist.samples("examples/data", output="sheet.tsv")
    >>> mghdist.open(samples="sheet.tsv").names
    ['dwv', 'vdv1', 'vdv1dwv5', 'vdv1dwv9']
    """
    given = locations(unless_listed("inputs", inputs, from_file))
    with Run(locals(), output) as run:
        molecule = run.sketching.molecule(run.sketching.params().alphabet)
        given += listed(run)
        found = find_all(given, run.globs_for(given), molecule)
        looked_up = usable(grouped([("", [file]) for file in found.files]))
        run.protect(source.location for each in looked_up for source in each.sources)
        guessed, unwanted = guess(found.files, bool(as_reads))
        left_out = [LeftOut(path_of(each.file), each.unwanted) for each in unwanted]

        used = list(_with_own_names(guessed))
        _warn_of_secrets([path for _, path in used])
        rows = [(name, _from_anywhere(path), "") for name, path in used]
        rows += [("", _from_anywhere(path), why) for path, why in [*left_out, *found.left_out]]
        sheet = Table.of_rows(dict.fromkeys(OUR_COLUMNS, object), rows)
        if output:
            table_output(run, output, format).write(sheet)
        return sheet


def _with_own_names(guessed: Sequence[Guessed]) -> Iterator[tuple[str, str]]:
    """Each file's sample and path. Two samples may have one name, which a sheet would pool."""
    taken, seen = {each.name for each in guessed}, set()
    for each in guessed:
        name, copy = each.name, 1
        if name in seen:
            while name in taken:
                copy += 1
                name = f"{each.name}_{copy}"
            first = label_of(path_of(each.files[0]))
            warn(f"{each.name!r} names two samples, so the sheet calls that of {first} {name!r}")
        taken.add(name)
        seen.add(name)
        yield from ((as_name(name), path_of(x)) for file in each.files for x in parts_of(file))


def _from_anywhere(path: str) -> str:
    """The path as text that names the same file from any folder."""
    if path == STDIN or addresses.is_url(path):
        return addresses.public(path)
    # After a link, ".." leads elsewhere than the text says.
    folder, name = os.path.split(path)
    folder = os.path.realpath(folder) if ".." in folder.split("/") else os.path.abspath(folder)
    path = os.path.join(folder, name)
    if path.isprintable() and path == path.strip():
        return path
    return "file://" + quote(path, errors="surrogateescape")


def _warn_of_secrets(paths: Sequence[str]) -> None:
    cut = [label_of(path) for path in paths if addresses.public(path) != path]
    if cut:
        warn(f"the sheet leaves out the passwords and signatures of these URLs: {some(cut)}")
