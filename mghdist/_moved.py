"""A pickle names the module of each class. These let the releases' pickles find theirs."""

import sys
from importlib import import_module
from types import ModuleType

# For each module that is gone, its classes and where they are, below `mghdist`.
_HOMES = {
    "analysis.comparison": {"Comparison": "api.comparison.Comparison"},
    "analysis.gather": {"Component": "analysis.reads.gather.Component"},
    "analysis.likeness": {"Likeness": "analysis.pairs.containment.Containment"},
    "analysis.overlap": {"Overlaps": "analysis.pairs.overlaps.Overlaps"},
    "analysis.screen": {"Match": "analysis.reads.screen.Match"},
    "analysis.trees": {"Tree": "analysis.pairs.trees.Tree"},
    "pipeline.several_k": {
        "SamplesByK": "pipeline.jobs.SketchSamples",
        "RecordsByK": "pipeline.records.SketchRecords",
    },
    "pipeline.workdir": {"WorkDir": "execution.workdir.WorkDir"},
    "search.lineages": {
        "MatchWithLineage": "api.rows.MatchWithLineage",
        "ComponentWithLineage": "api.rows.ComponentWithLineage",
    },
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        home = _HOMES[self.__name__.removeprefix("mghdist.")].get(name)
        if home is None:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, name = home.rpartition(".")
        return getattr(import_module(f"mghdist.{module}"), name)


sys.modules.update({f"mghdist.{old}": _Moved(f"mghdist.{old}") for old in _HOMES})
