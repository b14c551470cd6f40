"""Wild readings are named, and cost nothing else."""

import numpy as np
import pytest

from macrochem.model.kinetics.likelihood import course_term
from macrochem.model.kinetics.readings import gather


def named(study):
    return {(own.culture, own.measurement, own.time) for own in gather(study, study.observed()).wild}


@pytest.mark.parametrize("flasks", [1, 3])
@pytest.mark.parametrize(
    ("measurement", "rows", "factor"),
    [
        (0, [5], 10),
        (0, [6], 0.1),
        (0, [7], 1.6),
        (0, [4, 5], 1e4),
        (0, [4, 6], 30),
        (0, [13], 10),
        (1, [3], 0),
        (2, [9], 10),
    ],
)
def test_slips_are_named_and_change_neither_rate_nor_yield(
    batches, samples_of, read, growth, flasks, measurement, rows, factor
):
    table = samples_of(samples=14, flasks=flasks)
    slipped = table.copy()
    slipped.loc[rows, batches.COLUMNS[measurement]] *= factor
    study, sound = read(slipped), read(table)
    assert named(study) == {(0, measurement, time) for time in table.loc[rows, "time (h)"]}
    assert growth(study).mean() == pytest.approx(growth(sound).mean(), rel=0.04)
    changes = [course_term(own, own.observed()).change for own in (study, sound)]
    assert changes[0] == pytest.approx(changes[1], rel=0.03)


@pytest.mark.parametrize("then", ["", "diauxie", "decay"])
@pytest.mark.parametrize("samples", [6, 12, 60])
def test_corners_peaks_and_noise_are_seldom_taken_for_slips(batches, read, then, samples):
    truths = {f"s{i}": batches.Batch(then=then, lag=i / 3) for i in range(10)}
    study = read(batches.sample(truths, np.random.default_rng(0), flasks=1, samples=samples, duration=1.8))
    assert len(named(study)) <= 1 + len(study.samples.time) / 1000
