"""`--report`: opening the file, and adding how the call was made to a command's page."""

import os
from collections.abc import Callable

import mghdist
from mghdist.api.call import Run
from mghdist.api.options import Path
from mghdist.api.record import without_secrets
from mghdist.errors import UsageError
from mghdist.present.report import Origin, Page, as_html
from mghdist.storage import addresses
from mghdist.storage.output import replacing
from mghdist.storage.source import file_key, label_of

_COMMANDS = {"pairs": "compare", "matrix": "compare"}  # where a function has another name


def report_output(run: Run, report: Path | None) -> Callable[[Page], None] | None:
    """Open the file before the work, and give the function that writes a page to it.

    Call that last, so that the page has the warnings of the work.
    """
    if report is None:
        return None
    location = os.fspath(report)
    label = label_of(location)
    if not label.lower().endswith((".html", ".htm")):
        raise UsageError(f"{label}: a report's name must end in .html")
    outputs = [file_key(addresses.plain(each)) for each in run.outputs]
    if outputs.count(file_key(addresses.plain(location))) > 1:
        raise UsageError(f"{label}: the report and another output cannot be one file")
    file = run.enter_context(replacing(location))

    def write(page: Page) -> None:
        record = run.record
        origin = Origin(
            command=_COMMANDS.get(record.function, record.function),
            version=mghdist.__version__,
            parameters=record.parameters,
            inputs=record.inputs,
            warnings=list(dict.fromkeys(map(without_secrets, record.warnings))),
        )
        file.write(as_html(page, origin))

    return write
