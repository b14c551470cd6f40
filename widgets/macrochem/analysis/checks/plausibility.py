"""Is the cell weight, or the biomass per OD unit, one that microbes have?"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from macrochem.analysis.words import figure, where
from macrochem.model.results.fit import Check
from macrochem.model.results.quantities import Estimate
from macrochem.study.study import Study

# By quantity: the limits, the factor to the shown unit, and the words.
RANGES = {
    "cell_weight": (
        (5e-15, 5e-10, 1e12),
        "Cells would weigh {} pg{}. The smallest bacteria weigh about 0.01 pg, E. coli 0.3 pg and yeasts up to 100 pg.",
    ),
    "od_factor": (
        (0.1, 2.0, 1.0),
        "One OD unit would be {} g/L of biomass{}. The usual figure is 0.3 to 0.6 g/L.",
    ),
}


def plausibility_checks(study: Study, estimates: Sequence[Estimate]) -> list[Check]:
    found = []
    for quantity, ((lowest, highest, scale), words) in RANGES.items():
        own = [e for e in estimates if e.quantity == quantity]
        low = [e for e in own if e.q95 < lowest and (e.identified or e.upper_bound)]
        odd = low or [e for e in own if e.q05 > highest and (e.identified or e.lower_bound)]
        if odd:
            end = float(np.median([e.q95 if low else e.q05 for e in odd]))
            size = f"{'at most' if low else 'at least'} {figure(scale * end)}"
            cause = "the cells also feed on something that was not measured" if low else "a product is missing"
            message = words.format(size, where(study, [e.condition or "" for e in odd]))
            found.append(
                Check("implausible", f"{message} Check the units, and whether {cause}: the yield would be as far off.")
            )
    return found
