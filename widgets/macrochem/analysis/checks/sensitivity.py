"""How much the estimates owe to the priors, found by moving each prior and fitting again."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from macrochem.analysis.words import listing
from macrochem.display import Displayable
from macrochem.model.distributions import Distribution
from macrochem.model.results.fit import Check, Fit
from macrochem.model.results.quantities import summarise_quantity
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.model.sampling.diagnostics import sample_checked
from macrochem.model.sampling.fast.density import evaluate

NOTABLE = 0.5
KNOWN = ("calibration", "ash")  # These are errors of measurement, which the interval already holds.


@dataclass(frozen=True)
class Shift:
    """The estimate of `quantity` that one prior moved most, and by how many of its posterior sds."""

    prior: str
    quantity: str
    index: str
    shift: float


@dataclass(frozen=True)
class Sensitivity(Displayable):
    shifts: tuple[Shift, ...]
    check: Check

    def to_dict(self) -> dict[str, Any]:
        return {"shifts": [asdict(shift) for shift in self.shifts], "message": self.check.message}


def sensitivity(fit: Fit, *, progress: Progress = quiet) -> Sensitivity:
    """Move each kind of prior up and down by about its own sd, and see how far yield and cell weight follow."""
    used = {name.removeprefix("typical_") for name in fit.problem.layout.blocks}
    known = fit.priors.distributions
    # The model's own draws: a fit of format 2 may have the plain ratio mixed into the reported ones.
    modelled = fit.problem.report(evaluate(fit.problem, fit.parameters))
    before = {(e.quantity, e.index): e for quantity in modelled for e in summarise_quantity(quantity)}
    shifts: dict[tuple[str, str], Shift] = {}
    for kind in dict.fromkeys(
        name.partition(".")[0] for name in known if name in used and name.partition(".")[0] not in KNOWN
    ):
        progress(f"Moving the prior of {kind}")
        for direction in (-1, 1):
            moved = {name: _moved(d, direction) if name.partition(".")[0] == kind else d for name, d in known.items()}
            problem = replace(fit.problem, priors=replace(fit.priors, distributions=moved))
            draws = sample_checked(problem, progress, attempts=2)[0]
            for quantity in problem.report(draws):
                if quantity.name in ("yield", "cell_weight"):
                    for after in summarise_quantity(quantity):
                        old = before[after.quantity, after.index]
                        shift = Shift(kind, after.quantity, after.index, abs(after.mean - old.mean) / old.sd)
                        if shift.shift >= shifts.get((kind, after.quantity), shift).shift:
                            shifts[kind, after.quantity] = shift
    ordered = tuple(sorted(shifts.values(), key=lambda shift: -shift.shift))
    notable = listing(dict.fromkeys(shift.prior for shift in ordered if shift.shift > NOTABLE))
    message = f"Moving a prior by its own sd moves an estimate by at most {ordered[0].shift:.2f} posterior sd"
    message += f": the result depends on the prior of {notable}." if notable else ", so the data decide the result."
    return Sensitivity(ordered, Check("prior_sensitivity", message, passed=not notable))


def _moved(prior: Distribution, direction: int) -> Distribution:
    factor = math.exp(direction * float(np.minimum(prior.log_sd, 2.0)))
    if prior.family == "logitnormal":
        return replace(prior, a=prior.a * factor / (1 - prior.a + prior.a * factor))
    if prior.is_share:
        odds = prior.a / prior.b * factor
        return replace(prior, a=(prior.a + prior.b) * odds / (1 + odds), b=(prior.a + prior.b) / (1 + odds))
    return replace(prior, b=prior.b * factor) if prior.family == "gamma" else replace(prior, a=prior.a * factor)
