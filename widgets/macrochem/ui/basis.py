"""One state of an analysis: a study, and the keywords with which it is fitted."""

from __future__ import annotations

from dataclasses import dataclass

from macrochem.analysis.fitting import fit
from macrochem.model.compiled import Progress, compiled
from macrochem.model.fit import Fit
from macrochem.model.options import Options
from macrochem.study.study import Study
from macrochem.ui.vega import vega_module


@dataclass(frozen=True)
class Basis:
    """The options are as the controls stand, so fitting may yet refuse them."""

    study: Study
    options: Options

    @property
    def counted(self) -> bool:
        """Whether counts or OD are switched on."""
        return any(m.needs_factor and m.name not in self.options.drop for m in self.study.measurements)

    def fit(self, progress: Progress) -> Fit:
        return fit(self.study, **self.options.keywords(), progress=progress)


def prepare(progress: Progress) -> None:
    """The once-only work before the first chart. Every variant of the model is ready after it."""
    progress("Loading the sampler")
    compiled(progress)
    progress("Loading the charts")
    vega_module()
    progress("Fitting")
