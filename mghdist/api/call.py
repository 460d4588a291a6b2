"""One call of a public function: its options, its workers, and the files that it opens."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import fields, replace
from functools import cached_property, partial
from types import CodeType
from typing import TYPE_CHECKING, Any, TypeVar

from mghdist.api.options import Confirm, Path, RunOptions, SampleOptions, SketchOptions
from mghdist.api.record import RECORDS, Record
from mghdist.core.params import Params
from mghdist.errors import MghdistError, warn_of_idle, warning_listeners
from mghdist.execution.choose import Kubernetes, open_runner
from mghdist.execution.runner import Runner
from mghdist.pipeline.jobs import Job, R
from mghdist.pipeline.records import job_for
from mghdist.sequences.archives import members
from mghdist.sequences.finding import is_folder_or_archive
from mghdist.sequences.frames import Frame
from mghdist.sequences.ranges.whole import is_protein
from mghdist.sequences.samples import Sample
from mghdist.storage import addresses
from mghdist.storage.source import file_key, label_of, require

if TYPE_CHECKING:
    from mghdist.execution.workdir import WorkDir


Group = TypeVar("Group", SketchOptions, SampleOptions, RunOptions)


_SHAPES = ("matrix", "wide")  # formats that are also those of what a function returns


def _picked(group: type[Group], arguments: Mapping[str, Any]) -> Group:
    names = (field.name for field in fields(group))
    return group(**{name: arguments[name] for name in names if name in arguments})


def _names_in(columns: str | Sequence[str] | None) -> list[str]:
    names = columns.split(",") if isinstance(columns, str) else columns or ()
    return list(dict.fromkeys(map(str.strip, names)))


@contextmanager
def _recording(function: CodeType, arguments: Mapping[str, Any]) -> Iterator[Record]:
    names = function.co_varnames[: function.co_argcount + function.co_kwonlyargcount]
    record = Record.of(function.co_name, {x: arguments[x] for x in names if x in arguments})
    RECORDS.get([]).append(record)
    warning_listeners.append(listener := lambda message: record.warnings.append(message))
    try:
        yield record
    finally:
        warning_listeners.remove(listener)


class Run(ExitStack[Any]):
    """Takes the shared keywords from a function's `arguments`, as `locals()` gives them.

    `outputs` are the files that the call will replace. Workers start when they are first needed,
    and stop at the end of the `with` block.
    """

    def __init__(self, arguments: Mapping[str, Any], *outputs: Path | None) -> None:
        super().__init__()
        self.callback(members.close_idle)
        self.record = self.enter_context(_recording(sys._getframe(1).f_code, arguments))
        self.columns = _names_in(arguments.get("columns"))
        self.sketching = _picked(SketchOptions, arguments)
        self.grouping = _picked(SampleOptions, arguments)
        self.where = _picked(RunOptions, arguments)
        self.confirm: Confirm | None = arguments.get("confirm")
        self.outputs = [os.fspath(each) for each in outputs if each]
        self._reads_sequences = self._has_tasks = self._has_folders = False
        self.push(partial(self._warn_of_idle_options, self.grouping))
        if "output" in arguments and not arguments["output"]:
            format, append = arguments.get("format"), arguments.get("append")
            of_output = {"format": None if format in _SHAPES else format, "append": append}
            of_output["columns"] = self.columns or None
            warn_of_idle(of_output, "there is no output")

    def _warn_of_idle_options(self, grouping: SampleOptions, failure: object, *_: object) -> None:
        """Whether the inputs were sequences or sketches is known only at the end."""
        where = self.where
        if not (failure or self._reads_sequences):
            of_sequences = {
                "--by-sample": grouping.by_sample,
                "--translate": self.sketching.translate,
                "--cram-reference": grouping.cram_reference,
                "--partition-size": where.partition_size,
                "--cut-gzip": where.cut_gzip != "auto",
            }
            warn_of_idle(of_sequences, "no sequence file is read")
        if not (failure or self._has_tasks):
            of_tasks = {"--work-dir": where.work_dir, "the cluster": where.client}
            warn_of_idle(of_tasks, "there are no tasks to run")
        if not (failure or self._has_folders):
            warn_of_idle({"--include": grouping.globs or None}, "no input is a folder or archive")

    def globs_for(self, locations: Iterable[str]) -> Sequence[str]:
        """The patterns that choose among the files of these inputs."""
        globs = self.grouping.globs
        if globs and not self._has_folders:
            self._has_folders = any(map(is_folder_or_archive, locations))
        return globs

    @cached_property
    def runner(self) -> Runner:
        where, self._has_tasks = self.where, True
        if self.work:
            self.require_reachable(self.work.location, self.work.label)
        return self.enter_context(open_runner(where.threads, where.client, where.progress))

    @cached_property
    def work(self) -> "WorkDir | None":
        if not self.where.work_dir:
            return None
        from mghdist.execution.workdir import WorkDir

        return WorkDir.at(os.fspath(self.where.work_dir))

    def require_reachable(self, location: str, label: str, may_be_url: bool = True) -> None:
        """Refuse, before any worker is started, a place that they are known not to have."""
        if isinstance(self.where.client, Kubernetes):
            self.where.client.require_place(location, label, may_be_url)

    def sketch_job(self, like: Sequence[Params] = ()) -> Job[Any]:
        """The job that sketches at each k that was given, or else at those of `like`."""
        least, *others = self.sketching.lengths(like)
        params = replace(self.sketching, k=least).params(like[0] if like else None)
        return self.reading(job_for(params, self.grouping.per_record, others))

    def reading(self, job: Job[R], side: Sequence[Sample] = (), is_input: bool = True) -> Job[R]:
        """The job, told how to read. One side of a comparison may be protein already.

        What the user has said of reads is for the inputs, and not for references.
        """
        location, self._reads_sequences = self.grouping.cram_reference, True
        reference = require(os.fspath(location)) if location else None
        if reference and (reference.size is None or addresses.is_url(reference.location)):
            raise MghdistError(f"{reference.label}: a CRAM reference must be a local file")
        if reference:
            self.require_reachable(reference.location, reference.label, may_be_url=False)
        self.protect([location] if location else [])
        translate = self.sketching.translate and not (side and is_protein(side[0].sources[0]))
        all_reads = is_input and bool(self.grouping.as_reads) and not self.grouping.per_record
        cram_reference = reference.location if reference else ""
        return replace(job, translate=translate, cram_reference=cram_reference, all_reads=all_reads)

    def protect(self, inputs: Iterable[Path | Frame]) -> None:
        """Note these inputs, and refuse to write over any."""
        paths = [os.fspath(each) for each in inputs if not isinstance(each, Frame)]
        self.record.add_inputs(paths)
        targets = {file_key(addresses.plain(each)): each for each in self.outputs if each != "-"}
        for each in paths if targets else ():
            output = targets.get(file_key(each))
            if output:
                raise MghdistError(f"{label_of(output)}: the output is also an input")

    def do(
        self, job: Job[R], samples: Sequence[Sample], keep: bool = True
    ) -> Iterator[tuple[int, R]]:
        """`keep` is whether the work directory is for this job."""
        from mghdist.pipeline.run import run_job  # a search of stored sketches starts without it

        for source in (x for sample in samples for x in sample.sources if not x.is_pipe):
            self.require_reachable(source.location, source.label)
            if not source.member:
                self.record.sizes[source.location] = source.size
        if keep:
            self.record.samples = [sample.name for sample in samples]
        checkpoints = None
        if self.work and keep:
            from mghdist.pipeline.checkpoints import Checkpoints

            checkpoints = Checkpoints(self.work)
        return run_job(
            job,
            samples,
            self.runner,
            partition_size=self.where.partition_size,
            cut_gzip=self.where.cut_gzip,
            skip_bad=self.grouping.skip_bad,
            work=checkpoints,
        )
