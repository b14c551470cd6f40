"""A picture of the explorer in the notebook's own output, which is all that a saved or exported notebook can show."""

from __future__ import annotations

import base64
import secrets
import threading
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from macrochem import charts
from macrochem.analysis.headline import headline
from macrochem.model.results.fit import Fit
from macrochem.ui.explorer import pages
from macrochem.ui.explorer.choices import describe
from macrochem.ui.explorer.views import Look, estimate_charts
from macrochem.ui.toolkit.elements import h

# Drawing waits for a pause, so that it never competes with the fit of the next click.
PAUSE_SECONDS = 2.0


class Picture:
    """It is an output of its own: updating the widget's output would rebuild the widget under the user's hands."""

    def __init__(self, state: Callable[[], tuple[Fit | None, Look]]) -> None:
        self.name = f"mc-picture-{secrets.token_hex(6)}"
        self._state, self._shown = state, False
        self._drawn: tuple[Fit | None, Look] | None = None
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()

    def show(self, widget: w.Widget) -> None:
        """Display the widget, and the place for its picture."""
        from IPython.display import display

        display(widget._repr_mimebundle_(), raw=True)
        with self._lock:
            self._drawn, self._shown = self._state(), True
            display(self._bundle(*self._drawn), raw=True, display_id=self.name)

    def refresh_soon(self) -> None:
        self.cancel()
        if self._shown:
            self._timer = threading.Timer(PAUSE_SECONDS, self.refresh)
            self._timer.daemon = True
            self._timer.start()

    def refresh(self) -> None:
        with self._lock:
            if self._shown and (state := self._state()) != self._drawn:
                from IPython.display import update_display

                self._drawn = state
                update_display(self._bundle(*state), raw=True, display_id=self.name)

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _bundle(self, fit: Fit | None, look: Look) -> dict[str, Any]:
        if fit is None:
            return {"text/plain": "", "text/html": str(h("div", **{"class": self.name}))}
        drawings = estimate_charts(fit, look).values()
        images = [(base64.b64encode(charts.to_png(chart, scale=1.0)).decode(), chart.description) for chart in drawings]
        lines = [headline(fit), f"{describe(fit)}. Chemistry: {fit.study.system.title}."]
        lines += [f"Warning: {check.message}" for check in fit.warnings]
        content = h(
            "div",
            h("p", lines[0]),
            [h("img", src=f"data:image/png;base64,{image}", alt=words) for image, words in images],
            [h("p", line) for line in (*lines[1:], pages.provenance(fit))],
            **{"class": f"{self.name} tex2jax_ignore mathjax_ignore"},
        )
        return {"text/plain": "\n".join(lines), "text/html": str(content), "image/png": images[0][0]}
