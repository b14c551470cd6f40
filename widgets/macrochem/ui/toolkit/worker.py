"""Long work off the thread that handles the controls. Only the newest job may deliver its result."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from macrochem.analysis.fitting import import_libraries
from macrochem.errors import InputError
from macrochem.model.sampling.compiled import Progress, compiled

_log = logging.getLogger("macrochem")


class _Superseded(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Job:
    """`work` runs on the worker's thread. The others are called under its lock, and only while the job is wanted."""

    work: Callable[[Progress], Any]
    deliver: Callable[[Any], None]
    report: Progress
    fail: Callable[[str], None]


class Worker:
    """Runs one job at a time, on a thread that exists only while there is work."""

    def __init__(self) -> None:
        self.lock = threading.Condition(threading.RLock())
        self._wanted: Job | None = None
        self._running = False

    @property
    def is_busy(self) -> bool:
        return self._wanted is not None

    def submit(self, job: Job) -> None:
        import_libraries("altair")
        load_model(job.report)
        with self.lock:
            self._wanted = job
            if not self._running:
                self._running = True
                threading.Thread(target=self._run, name="macrochem").start()

    def cancel(self) -> None:
        with self.lock:
            self._wanted = None
            self.lock.notify_all()

    def wait(self, timeout: float | None = None) -> None:
        with self.lock:
            if not self.lock.wait_for(lambda: self._wanted is None, timeout):
                raise TimeoutError(f"The widget is still working after {timeout} s.")

    def _run(self) -> None:
        while True:
            with self.lock:
                job = self._wanted
                if job is None:
                    self._running = False
                    return
            self._attempt(job)

    def _attempt(self, job: Job) -> None:
        def progress(message: str) -> None:
            with self.lock:
                # Python joins this thread before it exits, so a long job must not outlive the main one.
                if job is not self._wanted or not threading.main_thread().is_alive():
                    raise _Superseded
                job.report(message)

        try:
            result = job.work(progress)
        except _Superseded:
            self._finish(job, lambda _: None, None)
        except BaseException as error:  # A panic in the sampler's Rust is not an Exception.
            self._finish(job, job.fail, explain(error))
        else:
            self._finish(job, job.deliver, result)

    def _finish(self, job: Job, callback: Callable[[Any], None], value: object) -> None:
        with self.lock:
            if job is self._wanted:
                self.cancel()
                try:
                    callback(value)
                except Exception:
                    # Delivering runs the user's observers, whose mistakes must not stop the widget.
                    _log.exception("An observer of a widget failed.")


def load_model(report: Progress) -> None:
    """Load the model's code on the caller's thread. On another, that now and then trips over the next cell's imports.

    The first time on a computer it is compiled. A widget that is still being made cannot say so yet, so in a notebook
    a line under the cell does.
    """
    from IPython import get_ipython
    from IPython.display import display

    lines = []

    def progress(message: str) -> None:
        report(message)
        if get_ipython() is not None:
            lines.append(display({"text/plain": f"{message}…"}, raw=True, display_id=True))

    compiled(progress)
    for line in lines:
        line.update({"text/plain": ""}, raw=True)


def explain(error: BaseException) -> str:
    """What to show in a widget for an exception."""
    if isinstance(error, InputError):
        return str(error)
    _log.error("A widget's work failed.", exc_info=error)
    return f"macrochem failed unexpectedly ({type(error).__name__}: {error}). Try other settings, and please report it."
