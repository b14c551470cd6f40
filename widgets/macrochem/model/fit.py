"""The result of fitting a study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from macrochem.display import Displayable
from macrochem.errors import check_choice
from macrochem.model.diagnostics import Diagnostics
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.problem import Problem, pose
from macrochem.model.quantities import Estimate
from macrochem.model.tables import culture_log_likelihood
from macrochem.study.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr


@dataclass(frozen=True)
class Check:
    """One check in plain words. One that has not `passed` is a warning."""

    code: str
    message: str
    passed: bool = False

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayable):
    """Estimates, checks and posterior draws, with the study and the choices that led to them."""

    study: Study
    options: Options
    priors: Priors
    estimates: tuple[Estimate, ...]
    checks: tuple[Check, ...]
    diagnostics: Diagnostics
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    parameters: np.ndarray  # (chain, draw, parameter), as in the layout.
    versions: Mapping[str, str]

    @property
    def warnings(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.passed)

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(estimate.quantity for estimate in self.estimates))

    def select(self, quantity: str) -> tuple[Estimate, ...]:
        """The estimates of one quantity; none if the fit lacks it."""
        return tuple(estimate for estimate in self.estimates if estimate.quantity == quantity)

    def summary(self, quantity: str = "yield") -> pd.DataFrame:
        """Mean, sd and 90% interval of one quantity. What the data do not identify is left empty."""
        import pandas as pd

        estimates = self.select(check_choice("quantity", quantity, self.quantities))
        frame = pd.DataFrame([asdict(estimate) for estimate in estimates]).set_index("index")
        frame.loc[~frame["identified"], ["mean", "sd", "q05", "q95"]] = np.nan
        return frame[["mean", "sd", "q05", "q95", "unit", "identified"]]

    @cached_property
    def problem(self) -> Problem:
        return pose(self.study, self.options, self.priors)

    @cached_property
    def model(self) -> pm.Model:
        """The PyMC model that was sampled."""
        from macrochem.model.graph import build_model

        return build_model(self.problem)

    @cached_property
    def datatree(self) -> xr.DataTree:
        """The fit as ArviZ wants it. The log likelihood is by whole culture."""
        import xarray as xr

        study, problem = self.study, self.problem
        sample = {dim: self.posterior[dim] for dim in ("chain", "draw")}
        used = problem.mask.any(axis=1)
        cultures = np.array(study.cultures, dtype=object)[used]
        likelihood = culture_log_likelihood(problem, self.parameters)[..., used]
        groups = {
            "posterior": self.posterior,
            "sample_stats": self.sample_stats,
            "unconstrained_posterior": xr.Dataset(
                {"value": (("chain", "draw", "parameter"), self.parameters)},
                {**sample, "parameter": problem.layout.labels},
            ),
            "log_likelihood": xr.Dataset(
                {"measured": (("chain", "draw", "culture"), likelihood)}, {**sample, "culture": cultures}
            ),
            "observed_data": xr.Dataset(
                {"measured": (("culture", "measurement"), np.where(problem.mask, study.values, np.nan)[used])},
                {"culture": cultures, "measurement": list(study.measurement_names)},
            ),
        }
        return xr.DataTree.from_dict(groups)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load_fit` and ArviZ both open."""
        from macrochem.model.storage import save_fit

        save_fit(self, path)

    def to_dict(self) -> dict[str, Any]:
        """What `macrochem fit --json` prints."""
        return {
            "estimates": [asdict(estimate) for estimate in self.estimates],
            "warnings": [warning.to_dict() for warning in self.warnings],
            "checks": [asdict(check) for check in self.checks],
            "diagnostics": asdict(self.diagnostics),
        }

    def __repr__(self) -> str:
        codes = ", ".join(dict.fromkeys(warning.code for warning in self.warnings)) or "none"
        return f"<Fit of {self.study.name!r}: cell weight {self.options.cell_weight}; warnings: {codes}>"


@cache
def current_versions() -> dict[str, str]:
    return {name: version(name) for name in ("macrochem", "pymc", "nutpie", "arviz", "numba", "numpy")}
