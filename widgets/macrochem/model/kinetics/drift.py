"""Series that leave the line without a turn, as a product does whose share falls while the culture grows."""

from __future__ import annotations

import numpy as np

from macrochem.model.kinetics.linear import Line
from macrochem.model.kinetics.progress import Progress
from macrochem.model.kinetics.scatter import same_times, usual_scatter
from macrochem.model.kinetics.turns import FALSE_ALARMS

SLIGHT = 0.03  # Of a series' own variation along the line. A smaller drift does not matter, however sure it is.
WILDEST = 0.25  # Of an assay's highest level: the most noise that is believed.
FAR = 0.1  # Of a series' change: how far the line may miss the net change in any case.


def worst_drift(progress: Progress, span: np.ndarray) -> np.ndarray:
    """(culture, measurement): in each condition, the series that most clearly drifts, if any does."""
    readings = progress.readings
    present = readings.used.max(axis=2)
    # Between biomass and substrate that never share a time, a drift cannot be told from a bend in the progress.
    linked = readings.by_condition(readings.staggered[:, None] & (readings.biomass | readings.substrate)) > 0
    strength = np.maximum(_pattern(progress) * ~linked, _missed_ends(progress, span))
    # Noise so wild is rather a misfit, which these samples are too few to prove.
    wild = progress.scatter.sd > WILDEST * progress.scatter.top
    strength = np.maximum(strength, wild * (readings.by_condition(present) > 0))
    # Only a series that has company can be out of proportion.
    strength *= (readings.by_condition(present) > 0).sum(axis=1, keepdims=True) > 1
    worst = (strength > 0) & (np.arange(strength.shape[1]) == strength.argmax(axis=1)[:, None])
    return worst[readings.condition] & present


def _pattern(progress: Progress) -> np.ndarray:
    """(condition, measurement): F, or zero where it is not significant.

    Two tests ask whether the replicates' residuals share a bend or a trend in time, or repeat at the same times.
    """
    from scipy.special import fdtrc

    readings, weight = progress.readings, progress.weight

    def total(values: np.ndarray) -> np.ndarray:
        return readings.by_condition(values.sum(axis=-1))

    p = progress.at(readings.time)
    line, residual = Line.on(p, weight), readings.value - progress.level
    freedom = (1 - progress.leverage) * readings.used
    squares, free, sizes = (
        total(weight * residual**2),
        total(freedom),
        total(line.spread * line.split(readings.value)[0] ** 2),
    )

    shapes = np.moveaxis(line.split(np.stack([p**2, readings.elapsed(readings.time)]))[1], 0, 2)
    information = readings.by_condition((shapes * weight[:, :, None]) @ shapes.mT)
    information += (1e-8 * total(weight) + 1e-200)[..., None, None] * np.eye(2)
    pull = total(shapes * (weight * residual)[:, :, None])
    bent = np.vecdot(pull, np.linalg.solve(information, pull[..., None])[..., 0])
    mean, share = same_times(readings, residual, weight)

    strength = np.zeros(free.shape)
    for explained, spent in ((bent, np.full(free.shape, 2.0)), (total(weight * mean**2), total(share * freedom))):
        # Where the replicates' means have no freedom left, the curve was bent to pass through them.
        spent = np.maximum(spent, 1)
        left, own_dof = np.maximum(squares - explained, 0), np.maximum(free - spent, 0)
        # The other conditions tell what the noise is, but one that is noisier than they are is judged by its own.
        dof = own_dof.sum(axis=0) + 1
        ratio = explained / spent / np.maximum((left.sum(axis=0) + 0.1) / dof, left / (own_dof + 1))
        sure = (own_dof >= 1) & (fdtrc(spent, dof, ratio) < FALSE_ALARMS / 2 / ratio.size)
        strength = np.maximum(strength, ratio * (sure & (explained > SLIGHT**2 * sizes)))
    return strength


def _missed_ends(progress: Progress, span: np.ndarray) -> np.ndarray:
    """(condition, measurement): by how much the line misses the net change, in squared sds, or zero if by little.

    A few samples cannot tell a misfit from noise, so this is judged by twice the usual noise, and not the fitted one.
    """
    readings = progress.readings
    first, last = (readings.used & (readings.time == end[:, None, None]) for end in span.T)
    ends = (last * 1.0 - first) * (first.any(axis=2) & last.any(axis=2))[..., None]
    usual = 4 * usual_scatter(readings).variance(readings.value)
    missed, net, variance = (
        readings.by_condition(np.vecdot(ends, part))
        for part in (readings.value - progress.level, readings.value, ends * usual)
    )
    squared = missed**2 / (variance + 1e-200)
    return squared * ((squared > 3.5**2) & (np.abs(missed) > FAR * np.abs(net)))
