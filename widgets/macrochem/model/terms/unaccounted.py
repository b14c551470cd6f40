"""Substrate that no reaction accounts for: it went to an unlisted product or, if negative, the cells had more.

The substrate used and the yield keep their meaning. Only catabolism runs to a different extent than the substrate
would give it: by a factor that all conditions share, and by one of each condition's own. Their sds are inferred, which
gives both long tails. So a small gap in a balance is put down to calibration, and a large one to this term, which
leaves the yield as it was weighed.

Unless biomass is known in grams, lost substrate looks just like growth, and the term is off.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.distributions import lognormal
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import rough
from macrochem.model.state import Posterior, State
from macrochem.model.stated import in_grams, needs_unknown_factor
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.model.terms.base import Term, add_scale, substrate_assays
from macrochem.model.terms.calibration import EXACT
from macrochem.model.terms.donors import net_extents
from macrochem.study.study import Study

USUAL = 0.07  # Of the substrate: the median of the sd. The sd of its own log is below.
SCALE_SD = 0.9
BETWEEN_CONDITIONS = 0.15  # How much the share differs between conditions, relative to its usual size.
SUPPLY = "supply"


class Unaccounted(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        if options.unaccounted == 0 or not _can_be_told(study, options):
            return
        chemistry, extents = stoichiometry(study), rough(study, options).extents
        used, anabolic = chemistry.substrate[0], chemistry.anabolic[0]
        growth = np.median(extents[:, anabolic] * used[anabolic] / (extents @ used))
        # The factor applies to catabolism, which has only part of the substrate.
        usual = (options.unaccounted or USUAL) / max(1 - growth, 0.25)
        priors.distributions["unaccounted_scale"] = lognormal(usual, SCALE_SD)
        if len(study.conditions) > 1:
            priors.distributions["unaccounted_spread"] = lognormal(BETWEEN_CONDITIONS * usual, 1.0)

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        if "unaccounted_scale" in inputs.priors.distributions:
            layout.add("accounted", spread=add_scale(inputs, layout, "unaccounted_scale"))
        if "unaccounted_spread" in inputs.priors.distributions:
            layout.add("own_accounted", inputs.study.conditions, spread=add_scale(inputs, layout, "unaccounted_spread"))
        if any(explanation.allowances.supply for explanation in inputs.explanations):
            layout.add(SUPPLY, prior=lognormal(1.0, inputs.allowances.supply or EXACT))

    def apply(self, inputs: Inputs, state: State) -> None:
        chemistry, extents = stoichiometry(inputs.study), state.extents
        is_anabolic = np.isin(np.arange(len(chemistry.reactions)), chemistry.anabolic)
        is_substrate = substrate_assays(inputs.study)
        if "accounted" in state.blocks:
            factor = state.value("accounted") * (state.value("own_accounted") if "own_accounted" in state.blocks else 1)
            extents = extents * (factor[:, None] * ~is_anabolic + is_anabolic)
        if SUPPLY in state.blocks:
            extents, state.supply = extents * state.value(SUPPLY), state.value(SUPPLY) * ~is_substrate + is_substrate
        if extents is not state.extents:
            others = extents @ (chemistry.matrix.T * ~is_substrate)
            state.mean, state.extents = state.mean * is_substrate + others[state.rows.condition], extents

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        if not posterior.layout.blocks.keys() & {"accounted", SUPPLY}:
            return []
        accounted = net_extents(inputs, posterior.extents) @ stoichiometry(inputs.study).substrate[0]
        share = 1 - accounted / posterior.substrate[..., 0]
        return [Quantity("unaccounted", "share of substrate", share, {"condition": inputs.study.conditions})]

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        if "accounted" in layout.blocks:
            yield (
                "A share of the substrate, of either sign, was allowed to go unaccounted for, under a heavy-tailed "
                f"prior of about {inputs.options.unaccounted or USUAL:.0%}."
            )


def _can_be_told(study: Study, options: Options) -> bool:
    """Whether, in some condition, no extents of the reactions would look like a loss of substrate."""
    chemistry, seen = stoichiometry(study), rough(study, options).count > 0
    if chemistry.substrate[0, chemistry.anabolic[0]]:
        seen = seen[(seen & in_grams(study, options.prior)).any(axis=1)]
    loss = substrate_assays(study) * np.abs(chemistry.matrix).max(axis=1)
    unit = np.maximum(np.abs(chemistry.matrix).max(axis=1), 1e-300)
    patterns = np.unique(seen & ~needs_unknown_factor(study, options.prior), axis=0)
    return any(not in_row_space((chemistry.matrix.T / unit)[:, on], (loss / unit)[on]) for on in patterns)
