"""One state of an analysis: a study, and the keywords with which it is fitted."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from macrochem.analysis.fitting import fit
from macrochem.errors import InputError
from macrochem.model.options import Options, resolve_options
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress
from macrochem.study.study import Study
from macrochem.ui.data.examples import with_enough_replicates
from macrochem.ui.toolkit.vega import vega_module


@dataclass(frozen=True)
class Basis:
    study: Study
    options: Options

    @classmethod
    def of(cls, study: Study, chosen: Mapping[str, Any]) -> Basis:
        """`chosen` are all the options that are set, so one of the study's own that they lack does not hold."""
        bare = _without_settings(with_enough_replicates(study, chosen))
        options = resolve_options(bare, **chosen)
        if options.replicates == bare.replicates and "replicates" not in study.settings:
            options = replace(options, replicates=None)
        with suppress(InputError):
            if resolve_options(own := with_enough_replicates(study, chosen), **options.keywords()) == options:
                return cls(own, options)
        return cls(bare, options)

    @property
    def counted(self) -> bool:
        """Whether counts or OD are switched on."""
        return any(m.needs_factor and m.name not in self.options.drop for m in self.study.measurements)

    def fit(self, progress: Progress) -> Fit:
        return fit(self.study, **self.options.keywords(), progress=progress)


@lru_cache(maxsize=4)
def _without_settings(study: Study) -> Study:
    return replace(study, settings={}) if study.settings else study


def prepare(progress: Progress) -> None:
    """The once-only work before the first chart. Every variant of the model is ready after it."""
    progress("Loading the charts")
    vega_module()
    progress("Fitting")
