"""The structure of the model. Options and the formats of saved fits are resolved here, once, and not in the terms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from macrochem.model.options import Options
from macrochem.study.study import Study


@dataclass(frozen=True)
class Variant:
    """Terms that only add parameters need no entry: they are off where their priors are absent."""

    paper: bool = False
    sizes: Literal["none", "integrated", "sampled"] = "none"  # Those of the cultures.
    pools_yields: bool = True  # Separate yields lie about a common level.
    pools_factors: bool = True  # So do separate cell weights.
    carries_calibration: bool = True  # See `terms.carried`.
    carries_unchecked: bool = True  # More of it, where nothing checks the assay.
    highest_share: float = 1.0  # Of the substrate, that growth can take.
    holds_stated_factors: bool = True  # A stated factor stays constant while an unknown one varies.
    shares_donors: bool = True  # See `terms.donors`.
    has_unused_reactions: bool = True  # See `unused`.
    weighs_faults: bool = True  # See `faults.search`.


PAPER = Variant(paper=True, pools_factors=False, carries_calibration=False, weighs_faults=False)


def variant_of(study: Study, options: Options) -> Variant:
    paper = options.priors == "paper"
    replicated = (options.replicates or study.replicates) > 1
    return _with_sizes(PAPER if paper else Variant(), options, usual=replicated and not paper)


def released_variant(study: Study, options: Options, format: int, even: bool) -> Variant:
    """That of a saved fit of format 1 or 2. `even` is its finding that the replicates grew alike."""
    paper = options.priors == "paper"
    variant = Variant(
        paper,
        pools_yields=format > 1,
        pools_factors=format > 1 and not paper,
        carries_calibration=format > 1 and not (paper or options.extend),
        carries_unchecked=False,
        holds_stated_factors=False,
        shares_donors=False,
        has_unused_reactions=False,
        weighs_faults=False,
    )
    variant = _with_sizes(variant, options, usual=study.replicates > 1 and not (paper or even))
    return replace(variant, sizes="sampled") if format == 1 and variant.sizes != "none" else variant


def _with_sizes(variant: Variant, options: Options, usual: bool) -> Variant:
    """Only normal noise lets sizes be integrated out. Sampling them is slow, so it must be asked for."""
    normal = options.likelihood == "normal"
    if options.extents == "culture" or (options.extents == "auto" and usual and normal):
        return replace(variant, sizes="integrated" if normal else "sampled")
    return variant
