"""Counting the bytes that have been read, and showing them as a bar."""

import threading
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import rich.progress

_DELAY_SECONDS = 0.5  # a short run should not pay for importing rich


class Progress:
    """This one shows nothing."""

    def start(self, total: int | None) -> None:
        pass

    def advance(self, size: int) -> None:
        pass

    def stop(self) -> None:
        pass


class Bar(Progress):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._shown: rich.progress.Progress | None = None
        self.start(None)

    def start(self, total: int | None) -> None:
        self.stop()
        self._total, self._done, self._show_at = total, 0, time.monotonic() + _DELAY_SECONDS

    def advance(self, size: int) -> None:
        with self._lock:
            self._done += size
            if self._shown is None and time.monotonic() > self._show_at:
                self._shown = self._show()
            if self._shown:
                self._shown.update(self._shown.task_ids[0], completed=self._done)

    def stop(self) -> None:
        with self._lock:
            if self._shown:
                self._shown.stop()
            self._shown, self._show_at = None, float("inf")

    def _show(self) -> "rich.progress.Progress":
        from rich import console, progress

        bar = progress.Progress(
            progress.BarColumn(),
            progress.DownloadColumn(),
            progress.TransferSpeedColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task("", total=self._total, completed=self._done)
        bar.start()
        return bar
