"""One state of an analysis: a study, and the keywords with which it is fitted."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Hashable, Mapping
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


@dataclass(frozen=True, eq=False)
class Basis:
    """Two are equal if they give the same results, even where the study has been read again."""

    study: Study
    options: Options

    @property
    def fitted(self) -> Hashable:
        """All that the fit depends on, which the unit of yield is no part of."""
        return _fingerprint(self.study), self.options

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Basis) and (self.fitted, self.study.yield_unit) == (
            other.fitted,
            other.study.yield_unit,
        )

    def __hash__(self) -> int:
        return hash(self.fitted)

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


@lru_cache(maxsize=16)
def _fingerprint(study: Study) -> str:
    """The options stand for the study's settings."""
    content = study.to_dict() | {"settings": None, "yield_unit": None}
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()


@lru_cache(maxsize=4)
def _without_settings(study: Study) -> Study:
    return replace(study, settings={}) if study.settings else study


def prepare(progress: Progress) -> None:
    """The once-only work before the first chart. Every variant of the model is ready after it."""
    progress("Loading the charts")
    vega_module()
    progress("Fitting")
