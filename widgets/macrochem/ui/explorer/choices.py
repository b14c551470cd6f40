"""The choices behind a fit, in a few words."""

from __future__ import annotations

from macrochem.analysis.words import assay
from macrochem.charts.labels import count
from macrochem.model.results.fit import Fit
from macrochem.ui.toolkit.fields import LABELS

# The options that `_phrases` puts into words of their own.
_PHRASED = (
    "drop",
    "cell_weight",
    "replicates",
    "priors",
    "biomass_yield",
    "yield_by",
    "extents",
    "likelihood",
    "block",
)


def describe(fit: Fit) -> str:
    words = " · ".join(_phrases(fit))
    return words[0].upper() + words[1:]


def pinned_line(fit: Fit, pinned: Fit) -> str:
    doubts = f" ({count(len(pinned.warnings), 'warning')})" if pinned.warnings else ""
    return f"Pinned: {' · '.join([describe(pinned), *_other_differences(fit, pinned)])}{doubts}."


def legend_names(fit: Fit, pinned: Fit) -> tuple[str, str]:
    """For a figure that leaves the app: each fit, named by what sets it apart from the other."""
    own, other = _phrases(fit), _phrases(pinned)
    current = [phrase for phrase in own if phrase not in other]
    earlier = [*(phrase for phrase in other if phrase not in own), *_other_differences(fit, pinned)]
    usual = f"without {', '.join(current)}" if current else "the same fit"
    return f"current: {', '.join(current)}".removesuffix(": "), f"pinned: {', '.join(earlier) or usual}"


def _phrases(fit: Fit) -> list[str]:
    options, study = fit.options, fit.study
    factor = "cell weight" if "cell_weight" in fit.quantities else "OD factor" if "od_factor" in fit.quantities else ""
    on = [assay(name) for name in study.measurement_names if name not in options.drop]
    off = [assay(name) for name in options.drop]
    measured = f"only {', '.join(on)}" if len(on) < len(off) else f"without {', '.join(off)}"
    phrases = [
        measured if options.drop else "all measurements",
        factor and len(study.conditions) > 1 and f"{options.cell_weight} {factor}",
        count(options.replicates or study.replicates, "replicate") if study.replicates > 1 else "",
        "paper's priors" if options.priors == "paper" else "",
        {"trend": "yield trend", "shared": "one yield", "pirt": "Pirt's law"}.get(options.biomass_yield, ""),
        options.yield_by and f"yield by {options.yield_by} alone",
        options.block and f"compared within each {options.block}",
        "each culture grew its own amount" if options.extents == "culture" else "",
        "allowing for outliers" if options.likelihood == "robust" else "",
    ]
    return [phrase for phrase in phrases if phrase]


def _other_differences(fit: Fit, pinned: Fit) -> list[str]:
    """What differs in `pinned` that its phrases do not say."""
    study, other = fit.study, pinned.study
    own, others = fit.options.settings(), pinned.options.settings()
    differences = {
        "other chemistry": other.system != study.system,
        "other data": other.replicates == study.replicates and other.data_hash != study.data_hash,
        **{f"other “{LABELS[key]}”": own[key] != others[key] for key in own if key not in _PHRASED},
    }
    return [words for words, differs in differences.items() if differs]
