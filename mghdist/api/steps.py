"""`plan`, `map` and `reduce`: the steps of `sketch`, for job arrays and workflow engines."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from mghdist.api.call import Run
from mghdist.api.grouping import Sequences, find_samples, note_pooling, warn_of_empty
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers
from mghdist.api.outputs import SketchOutput
from mghdist.core.purposes import packs, sampler_for
from mghdist.core.samplers import Sampler, whole_number
from mghdist.core.sketch_set import as_sets
from mghdist.errors import MghdistError, UsageError, warn
from mghdist.execution.workdir import PLAN, WorkDir
from mghdist.pipeline.checkpoints import Checkpoints
from mghdist.pipeline.plan import Cuts
from mghdist.pipeline.run import prepare
from mghdist.pipeline.steps import StoredPlan, write_plan
from mghdist.pipeline.steps import ranges as ranges
from mghdist.sequences.samples import Sample
from mghdist.storage.output import watching


class Plan:
    """The tasks that `plan` stored, to run one by one in a job array or a workflow engine.

    ``len(plan)`` is the number of tasks. They are numbered from 0.

    Parameters
    ----------
    work_dir : path
        The folder that was given to `plan`.

    Examples
    --------
    >>> len(mghdist.plan("examples/data", work_dir="work", partition_size=12_000))
    4
    >>> plan = mghdist.Plan("work")  # in any process that can see the folder
    >>> plan.missing()
    [0, 1, 2, 3]
    """

    def __init__(self, work_dir: Path) -> None:
        self._stored = StoredPlan(WorkDir.at(os.fspath(work_dir)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state["_stored"]
        # Release 32bd0e2 pickled less of a plan than is needed now, but its folder has it all.
        self._stored = StoredPlan(stored._work) if hasattr(stored, "_work") else stored

    def __len__(self) -> int:
        return len(self._stored)

    @with_shared_keywords
    def map(
        self,
        tasks: Iterable[int] | None = None,
        *,
        threads: int | None = None,
        progress: bool = False,
    ) -> None:
        """Run tasks, and store their results. A task that is done is not run again.

        Parameters
        ----------
        tasks : iterable of int, optional
            The numbers of the tasks to run. By default, all of them.

        Returns
        -------
        None
            The results are in the plan's folder.

        Examples
        --------
        >>> plan = mghdist.plan("examples/data", work_dir="work", partition_size=12_000)
        >>> plan.map([0, 1])
        >>> plan.missing()
        [2, 3]
        """
        numbers = _task_numbers(tasks, len(self))
        with Run(locals()) as run:
            self._stored.map(numbers, run.runner)

    @with_shared_keywords
    def missing(self, *, threads: int | None = None) -> list[int]:
        """Find the tasks that still have to run.

        Returns
        -------
        list of int
            The tasks that have no result, or a damaged one.

        Examples
        --------
        >>> plan = mghdist.plan("examples/data", work_dir="work")
        >>> plan.map(plan.missing())
        >>> plan.missing()
        []
        """
        with Run(locals()) as run:
            return self._stored.missing(run.runner)

    @with_shared_keywords
    def reduce(
        self,
        output: Path,
        *,
        append: bool = False,
        threads: int | None = None,
        progress: bool = False,
        confirm: Confirm | None = None,
    ) -> None:
        """Merge the results of all the tasks, and write the sketches that `sketch` would give.

        Parameters
        ----------
        output : path
            The sketch file to write. Its suffix picks the format.

        Returns
        -------
        None
            The sketches are in `output`.

        Examples
        --------
        >>> plan = mghdist.plan("examples/data", work_dir="work")
        >>> plan.map()
        >>> plan.reduce("viruses.mgh")
        >>> mghdist.load("viruses.mgh") == mghdist.sketch("examples/data")
        True
        """
        stored = self._stored
        with Run(locals() | {"as_reads": stored.as_reads}, output) as run:
            run.protect(each.location for x in stored.samples for each in x.sources)
            sets = run.grouping.apply_as_reads_to_all(
                warn_of_empty(as_sets(stored.reduce(run.runner)))
            )
            file = SketchOutput(run, output, append, pack=stored.pack or None)
            file.write(sets, stored.job.kinds)


@with_shared_keywords
def plan(
    inputs: Sequences = (),
    *,
    max_tasks: int = 1000,
    k: int | Sequence[int] | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    purpose: str | None = None,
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
) -> Plan:
    """Cut the work of `sketch` into tasks that separate jobs can run.

    Parameters
    ----------
    inputs : paths or dict
        Sequence files, folders or archives, or a dict from names to files, as for `sketch`.
    max_tasks : int
        The most tasks to make, such as the size of the largest job array that you may submit.
    k : int or list of int, optional
        The k-mer length, or several. By default it is 31.
    purpose : {"genomes", "metagenomes", "isolates", "outbreak"}, optional
        What the sketches are for, which picks the sampler, as `--for` does. Give it instead of
        `sampler`. With "metagenomes", `Plan.reduce` also packs a .mgh file.
    work_dir : path
        The folder for the plan and the results of its tasks. It must be given.
    cut_gzip : {"auto", "always", "never"}
        Only "always" lets several tasks share one ordinary .gz file. This call then makes the
        first of the two passes over it.

    Returns
    -------
    Plan
        Run its tasks with `map`, and then write the sketches with `reduce`.

    Examples
    --------
    >>> plan = mghdist.plan("examples/data", work_dir="work", partition_size=12_000)
    >>> for task in range(len(plan)):  # each could be a job of its own
    ...     plan.map([task])
    >>> plan.reduce("viruses.mgh")
    >>> len(mghdist.open("viruses.mgh"))
    4
    """
    whole_number("max_tasks", max_tasks, 1, 2**63)
    sampler = sampler_for(purpose, sampler)
    with Run(locals()) as run:
        work = run.work
        if not work:
            raise TypeError("plan needs a work_dir")
        run.enter_context(watching(work.path(PLAN)))
        job = run.sketch_job()
        found = find_samples(run, inputs, job.params.alphabet)
        note_pooling(found)
        # Neither may follow this machine's threads, since the tasks run elsewhere.
        size = partition_size or job.largest_partition
        cutting = "always" if cut_gzip == "always" else "never"

        def cut(good: Sequence[Sample]) -> Cuts:
            return prepare(job, good, run.runner, size, cutting, Checkpoints(work))

        earlier = _plan_in(work)
        write_plan(work, found, job, cut, max_tasks, skip_bad, as_reads, packs(purpose))
        if earlier and earlier != _plan_in(work):
            warn(
                f"{work.label}: it had another plan; every `map` and `reduce` now follows this one"
            )
        return Plan(work.location)


def _plan_in(work: WorkDir) -> bytes | None:
    with suppress(MghdistError):
        return work.read(PLAN)
    return None


def _task_numbers(tasks: Iterable[int] | None, count: int) -> list[int]:
    """These tasks in order, or all `count` of them."""
    numbers = set()
    for number in range(count) if tasks is None else tasks:
        if not 0 <= number < count:
            raise UsageError(f"no task {number}: the plan has tasks 0-{count - 1}")
        numbers.add(number)
    return sorted(numbers)
