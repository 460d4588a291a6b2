"""Where `profile` writes: to one file, or to a folder with a file for each sample."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec

from mghdist.api.call import Run
from mghdist.api.options import Path
from mghdist.api.outputs import confirm_losses, table_output, text_output
from mghdist.errors import MghdistError, UsageError, note, some, warn, warn_of_idle
from mghdist.formats.table import FORMATS, Table, table_file
from mghdist.formats.tables.profiles import MUCH_UNKNOWN, Profile, as_table, as_wide_table
from mghdist.formats.tables.reports import FOR_ONE_SAMPLE, WRITERS, cami_ranks, cami_sample_id
from mghdist.formats.tables.spellings import file_stem
from mghdist.sequences.frames import Frame
from mghdist.storage import addresses, urls
from mghdist.storage.output import STDOUT, replacing
from mghdist.storage.source import describe, label_of

_FORMATS = (*FORMATS, "table", "wide", *WRITERS)
_MAIN = "query rank? lineage cell_share unknown_share host_share read_share?"


@dataclass(frozen=True)
class ProfileFormat:
    """The format of a profile, and the one rank to show, if there is one."""

    format: str | None = None
    rank: str | None = None
    with_host: bool = False

    def __post_init__(self) -> None:
        if self.format and self.format not in _FORMATS:
            known = ", ".join(_FORMATS)
            raise UsageError(f"a profile's format is one of {known}, not {self.format!r}")
        if self.rank and self.format in WRITERS:
            raise UsageError(f"--format {self.format} holds every rank, so it takes no --rank")

    def table(self, profiles: Sequence[Profile]) -> Table:
        if self.format == "wide":
            return as_wide_table(profiles, self.rank)
        return as_table(profiles, self.rank, self.with_host)

    def expect(self, names: Sequence[str]) -> None:
        """Refuse samples that could not each head a column."""
        if self.format == "wide":
            if "lineage" in names:
                raise MghdistError("no sample can be named 'lineage' in --format wide")
            _require_distinct(names, str, "the columns of --format wide")

    def tell_of_unknown(self, profiles: Sequence[Profile]) -> None:
        """Say what a format does with an unknown share that it cannot show."""
        found = [each for each in profiles if each.explained]
        untold = [repr(each.name) for each in found if math.isnan(each.unknown)]
        if self.format == "kreport" and untold:
            warn(
                f"the unknown share of {some(untold)} cannot be told, so the report counts all "
                "unexplained k-mers as unclassified, errors too"
            )
        if self.format in ("wide", "cami", "krona") and found:
            found.sort(key=lambda each: each.known / (each.own or 1))
            much = [each for each in found if not each.unknown <= MUCH_UNKNOWN * each.own]
            shares = some([f"{x.name!r} ({x.unknown_in_words})" for x in much or found], 3)
            tell = warn if much else note
            tell(f"the shares of --format {self.format} leave out the unknown reads: {shares}")


class ReportOutput:
    """Opened before the work. `inputs` are files that no report may replace."""

    def __init__(
        self, run: Run, output: Path, shown: ProfileFormat, inputs: Sequence[str | Frame]
    ) -> None:
        format = shown.format
        self._run, self._shown, self._format = run, shown, format or "tsv"
        self._location = location = addresses.plain(os.fspath(output))
        lists = run.grouping.samples, run.grouping.from_file
        self._inputs = [each for each in (*inputs, *lists) if each and not isinstance(each, Frame)]
        self._is_folder = location.endswith("/") or (location != STDOUT and os.path.isdir(location))
        if self._is_folder:
            if format in ("wide", "table"):
                raise UsageError(
                    f"--format {format} is one table of all samples, so -o takes a file"
                )
            if format == "parquet" and not find_spec("pyarrow"):
                raise MghdistError("parquet needs pyarrow: install mghdist[parquet]")
            self._make_folder()
        elif format in WRITERS:
            self._text = text_output(run, output)
        elif format == "wide":
            self._table = table_output(run, output, format)
        else:
            self._table = table_output(run, output, format, _MAIN)
            self._table.picked(shown.table([]))
        if format in WRITERS:
            warn_of_idle({"--columns": run.columns or None}, f"--format {format} has its own")

    def expect(self, names: Sequence[str]) -> None:
        """Refuse samples of these names if they could not be written."""
        if self._is_folder:
            _require_distinct(names, _as_file_systems_see, "a file's name")
            self._require_writable([self._path(name) for name in names])
        elif self._format == "cami":
            _require_distinct(names, cami_sample_id, "CAMI's letters, digits, . and _")
        elif self._format in FOR_ONE_SAMPLE and len(names) > 1:
            raise MghdistError(
                f"--format {self._format} holds one sample, not {len(names):,}; "
                "-o DIR/ writes a report for each"
            )

    def write(self, profiles: Sequence[Profile]) -> None:
        names = [each.name for each in profiles]
        self.expect(names)  # those of records and of stored sketches are known only now
        if self._format == "cami" and profiles:
            _tell_of_changes(names, cami_sample_id, "for CAMI")
            _tell_of_other_ranks(profiles[0].ranks)
            _warn_of_derived_numbers(profiles)
        if self._is_folder:
            _tell_of_changes(names, file_stem, "in the files' names")
            self._write_each(profiles)
        elif self._format not in WRITERS:
            self._table.write(self._shown.table(profiles))
        elif profiles:
            self._text.write(self._report(profiles))
        else:
            raise MghdistError("there is no sample to report")

    def _report(self, profiles: Sequence[Profile]) -> bytes:
        return "".join(WRITERS[self._format](profiles)).encode()

    def _write_each(self, profiles: Sequence[Profile]) -> None:
        """One file is open at a time, since there may be thousands."""
        paths = [self._path(each.name) for each in profiles]
        for path in paths:
            confirm_losses(self._run, path)
        for path, profile in zip(paths, profiles, strict=True):
            if self._format in WRITERS:
                with replacing(path) as file:
                    file.write(self._report([profile]))
            else:
                with table_file(path, self._format, self._run.columns) as table:
                    table.write(self._shown.table([profile]))

    def _path(self, name: str) -> str:
        return os.path.join(self._location, f"{file_stem(name)}.{self._format}")

    def _make_folder(self) -> None:
        folder = self._location
        if addresses.is_url(folder):
            return
        if not os.path.isdir(folder):
            try:
                os.makedirs(folder, exist_ok=True)
            except OSError as error:
                raise MghdistError(f"{label_of(folder)}: cannot write: {describe(error)}") from None
            self._run.callback(_remove_if_empty, folder)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise MghdistError(f"{label_of(folder)}: cannot write: it is read-only")

    def _require_writable(self, paths: Sequence[str]) -> None:
        if paths and addresses.is_url(paths[0]):
            urls.require_writable(paths[0])
        for path in filter(os.path.exists, paths):
            if os.path.isdir(path) or not os.access(path, os.W_OK):
                cause = "a folder" if os.path.isdir(path) else "read-only"
                raise MghdistError(f"{label_of(path)}: cannot write: it is {cause}")
        self._run.outputs += paths
        self._run.protect(self._inputs)


def _remove_if_empty(folder: str) -> None:
    with suppress(OSError):
        os.rmdir(folder)


def _as_file_systems_see(name: str) -> str:
    """Some take `Gut` and `gut` for one file."""
    return file_stem(name).casefold()


def _require_distinct(names: Sequence[str], written: Callable[[str], str], where: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        key = written(name)
        if key in seen:
            raise MghdistError(
                f"the samples {seen[key]!r} and {name!r} have the same name in {where}; "
                "--samples can give them others"
            )
        seen[key] = name


def _tell_of_changes(names: Sequence[str], written: Callable[[str], str], where: str) -> None:
    changed = [f"{x!r} is {written(x)}" for x in names if written(x) != x]
    if changed:
        note(f"{where}, {some(changed)}")


def _tell_of_other_ranks(ranks: Sequence[str]) -> None:
    others = [rank for rank in ranks if rank not in cami_ranks(ranks)]
    if others:
        note(f"CAMI has only the usual ranks, so these are left out: {some(others)}")


def _warn_of_derived_numbers(profiles: Sequence[Profile]) -> None:
    taxa = {clade.lineage[-1] for each in profiles for clade in each.clades if clade.lineage}
    names = sorted(x.name for x in taxa if x.name and not x.id)
    if names:
        warn(
            f"the taxonomy has no numbers for {some(names, 3)}, so their TAXIDs are derived from "
            "their lineages, and match no gold standard that has NCBI's"
        )
