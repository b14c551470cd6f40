"""Does the table have a column of days, batches or plates that the fit was not told of?"""

from __future__ import annotations

import re

import numpy as np

from macrochem.analysis.checks.residuals import Residuals
from macrochem.model.results.fit import Check, Remedy
from macrochem.model.terms.own_yields import NAME as YIELD_VARIATION
from macrochem.study.factors import factor_names
from macrochem.study.wording import quoted

BLOCK_WORDS = {"day", "date", "week", "batch", "plate", "block", "lab", "laboratory", "experiment", "operator", "lot"}
FALSE_ALARM = 0.002  # For a column that only the yields point to.


def block_check(residuals: Residuals) -> Check | None:
    """A column looks like a block if conditions share its values, and its name or the cultures' yields say so."""
    study, options, used = residuals.study, residuals.fit.options, residuals.problem.mask.sum(axis=1) > 0
    if options.block or residuals.problem.priors.variant.paper:
        return None
    conditions = study.condition_index[used]
    for name, column in study.covariates.items():
        if name in (*factor_names(study), study.condition_name) or None in column:
            continue
        # A column of measured numbers is no label.
        if any(isinstance(value, float) and not value.is_integer() for value in column):
            continue
        blocks = np.unique(np.array(column, dtype=str)[used], return_inverse=True)[1]
        pairs = len(np.unique(blocks * len(study.conditions) + conditions))
        if not (1 < blocks.max() + 1 < len(blocks) and pairs > len(set(conditions.tolist()))):
            continue
        named = BLOCK_WORDS & set(re.findall("[a-z]+", name.lower()))
        if (differ := _chance(residuals.own(YIELD_VARIATION), used, conditions, blocks) < FALSE_ALARM) or named:
            sign = "Yields differ with it in all conditions alike" if differ else "Its cultures may resemble each other"
            return Check(
                "block",
                f"The column {quoted(name)} looks like a day, batch or plate. {sign}, and this fit takes that for "
                f"scatter between replicates. Set block = {quoted(name)} to compare conditions within it.",
                remedies=(Remedy(f"Compare within each {name}", {"block": name}),),
            )
    return None


def _chance(yields: np.ndarray | None, used: np.ndarray, conditions: np.ndarray, blocks: np.ndarray) -> float:
    """The p of an F test of the blocks, on the cultures' departures from their conditions."""
    from scipy.special import fdtrc

    between, within = blocks.max(), len(blocks) - len(set(conditions.tolist())) - blocks.max()
    if yields is None or within < 1:
        return 1.0
    own = yields[used] - (np.bincount(conditions, yields[used]) / np.maximum(np.bincount(conditions), 1))[conditions]
    explained = (np.bincount(blocks, own) ** 2 / np.bincount(blocks)).sum()
    return float(fdtrc(between, within, explained / between / max((own @ own - explained) / within, 1e-300)))
