"""The samples that belong to some of a study's cultures and measurements."""

from dataclasses import replace

import numpy as np

from macrochem.study.samples import Samples


def select_samples(samples: Samples, cultures: np.ndarray, measurements: np.ndarray) -> Samples:
    """Both are masks."""
    own = cultures[samples.culture] & measurements[samples.measurement]
    return replace(
        samples,
        culture=(np.cumsum(cultures) - 1)[samples.culture[own]],
        measurement=(np.cumsum(measurements) - 1)[samples.measurement[own]],
        **{name: getattr(samples, name)[own] for name in ("time", "value", "halfwidth", "in_window")},
        span=samples.span[cultures] if samples.span.size else samples.span,
        ends=samples.ends[np.ix_(cultures, measurements)] if samples.ends.size else samples.ends,
    )
