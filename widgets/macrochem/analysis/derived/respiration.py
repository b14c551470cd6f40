"""The respiratory quotient: the CO2 given off for each O2 taken up.

It is the ratio of the two measurements, and is drawn apart from the posterior. The fitted reactions would pull it
towards their own stoichiometry, and hide the unlisted fermentation that a high quotient is there to show.
"""

import numpy as np

from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Quantity, summarise_quantity
from macrochem.model.terms.calibration import calibration_sd

# Beyond this relative error of the O2 taken up, the ratio could be anything.
_WIDEST_ERROR = 0.3


def add_respiration(fit: Fit) -> Fit:
    """The fit with `respiratory_quotient` in each condition in which O2 was clearly taken up and CO2 measured."""
    study, mask = fit.study, fit.problem.mask
    gases = [
        next((m for m, own in enumerate(study.measurements) if own.pool == pool and mask[:, m].any()), None)
        for pool in ("CO2", "O2")
    ]
    if gases[0] is None or gases[1] is None:
        return fit
    columns = [gases[0], gases[1]]
    measurements = [study.measurements[m] for m in columns]
    calibration = np.linalg.norm([calibration_sd(own, fit.options.calibration) for own in measurements])
    noise = {estimate.index: estimate.median for estimate in fit.select("sigma")}
    variance = np.array([noise.get(own.name, 0.0) ** 2 * own.readings for own in measurements])

    rng, shape = np.random.default_rng(fit.options.seed), fit.parameters.shape[:2]
    shared = np.exp(calibration * rng.standard_normal(shape))
    draws = {}
    for c, condition in enumerate(study.conditions):
        own = study.values[(study.condition_index == c) & mask[:, columns].all(axis=1)][:, columns] * (1, -1)
        if not len(own) or own[:, 1].mean() * _WIDEST_ERROR <= np.sqrt(variance[1] / len(own)):
            continue
        made, used = own.mean(axis=0)
        ratio = made / used
        # Replicates may differ by more than the assays do.
        scatter = np.var(own[:, 0] - ratio * own[:, 1], ddof=1) if len(own) > 1 else 0.0
        error = np.sqrt(max(scatter, variance[0] + ratio**2 * variance[1]) / len(own)) / used
        draws[condition] = (ratio + error * rng.standard_normal(shape)) * shared
    if not draws:
        return fit
    every = np.stack([draws.get(condition, np.full(shape, np.nan)) for condition in study.conditions], axis=-1)
    quantity = Quantity("respiratory_quotient", "mol/mol", every, {"condition": study.conditions})
    return fit.with_results([quantity], [e for e in summarise_quantity(quantity) if e.condition in draws])
