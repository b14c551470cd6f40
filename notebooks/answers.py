"""How the self-checks work their answers out. This file gives the exercises away."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pandas as pd
from simulated import two_strains

import macrochem as mc

PRODUCTS = ("sulfate", "acetate", "bicarbonate", "sulfide")
ANABOLISM = "lactate + ammonium -> biomass + bicarbonate"
UNWEIGHED = ("dry_weight",)
MEASUREMENTS = {
    **dict.fromkeys(("sulfate", "sulphate", "so4"), "sulfate"),
    **dict.fromkeys(("acetate", "acetic"), "acetate"),
    **dict.fromkeys(("bicarbonate", "hco3", "co2"), "bicarbonate"),
    **dict.fromkeys(("sulfide", "sulphide", "h2s", "hs"), "sulfide"),
    **dict.fromkeys(("cells", "counts"), "cells"),
}
REMEDIES = {
    **dict.fromkeys(("vials", "replicates", "cultures"), "vials"),
    **dict.fromkeys(("weights", "weight", "weighing", "weigh", "dry_weight"), "weights"),
}


@dataclass(frozen=True)
class Exercise:
    question: str
    hint: str
    answer: Callable[[], float | bool | str]
    within: float = 0.0  # How far off a number may be.
    words: Mapping[str, object] = field(default_factory=dict)  # The answer that each word stands for.


@cache
def fitted(example: str, replicates: int | None = None, **options: Any) -> mc.Fit:
    study = two_strains(replicates or 4) if example == "strains" else mc.example(example, replicates=replicates)
    return mc.fit(study, **options)


@cache
def respiration_only() -> mc.Fit:
    system = mc.growth_system("yeast-glucose", catabolism=["glucose + O2 -> CO2 + H2O"])
    return mc.fit(mc.example("yeast").with_system(system))


@cache
def shared_is_worse(replicates: int) -> bool:
    comparison = mc.compare(mc.example("scenario2", replicates=replicates))
    return any(model.worse for model in comparison.models if model.name == "shared")


def width(fit: mc.Fit) -> float:
    yields = fit.summary("yield")
    return float((yields["q95"] - yields["q05"]).mean())


def truth(fit: mc.Fit, quantity: str = "yield") -> pd.Series:
    return pd.Series({true.condition: true.value for true in fit.study.truth if true.quantity == quantity})


def direct(**options: Any) -> pd.DataFrame:
    return pd.DataFrame(mc.direct_yields(mc.example("scenario1"), **options))


def lactate_for_biomass(formula: str | None = None) -> float:
    return -mc.balance(ANABOLISM, biomass_formula=formula).coefficients["lactate"]


def hydrogen_for_methane() -> float:
    coefficients = mc.balance("H2 + bicarbonate -> methane").coefficients
    return -coefficients["H2"] / coefficients["methane"]


def direct_scatter() -> pd.Series:
    return direct().groupby(["method", "condition"])["value"].std().groupby("method").mean()


def with_heavier_cells() -> float:
    usual, heavier = direct(cell_weight=1.8e-13), direct(cell_weight=3.6e-13)
    return float((heavier["value"] / usual["value"])[usual["method"] == "cells"].mean())


def misses(fit: mc.Fit) -> pd.Series:
    """How far each true yield lies from its estimate, in half-widths of the interval."""
    yields = fit.summary("yield")
    return (truth(fit) - (yields["q05"] + yields["q95"]) / 2).abs() / ((yields["q95"] - yields["q05"]) / 2)


def best_temperature(fit: mc.Fit) -> float:
    return float(fit.summary("yield")["mean"].idxmax())


def identifies(fit: mc.Fit) -> bool:
    return bool(fit.summary("yield")["identified"].all())


def strains_narrowing() -> dict[str, float]:
    """What is left of the intervals' width after each remedy."""
    before = width(fitted("strains", drop=UNWEIGHED))
    return {
        "vials": width(fitted("strains", 12, drop=UNWEIGHED)) / before,
        "weights": width(fitted("strains")) / before,
    }


def mutant_against_wild_type(**options: Any) -> Any:
    return mc.contrast(fitted("strains", **options), reference="wild type", quantity="yield").contrasts[0]


EXERCISES = {
    "1.1": Exercise(
        "How many moles of lactate does one C-mol of biomass take?",
        "Look at the number in front of lactate in the anabolism.",
        lactate_for_biomass,
        0.005,
    ),
    "1.2": Exercise(
        "How many moles of lactate does one C-mol of this biomass take?",
        "Give three decimals.",
        lambda: lactate_for_biomass("CH1.613O0.557N0.158"),
        0.002,
    ),
    "1.3": Exercise(
        "What is the yield, in C-mol per mole of lactate?",
        "Divide the biomass by all the lactate consumed.",
        lambda: (30 - 27) / lactate_for_biomass() / 30,
        0.01,
    ),
    "1.4": Exercise(
        "How many moles of H2 does one mole of methane take?",
        "Divide the two coefficients.",
        hydrogen_for_methane,
        0.01,
    ),
    "2.1": Exercise(
        "Which measurement's direct estimates scatter most?",
        "Compare the three replicates at each temperature.",
        lambda: str(direct_scatter().idxmax()),
        words=MEASUREMENTS,
    ),
    "2.2": Exercise(
        "Which temperature has the most negative estimates?",
        "Where is the true yield smallest?",
        lambda: float(direct().query("value < 0")["condition"].mode()[0]),
    ),
    "2.3": Exercise(
        "By what factor do the yields from counts change?",
        "Biomass is the count times the weight.",
        with_heavier_cells,
        0.05,
    ),
    "2.4": Exercise(
        "At which temperature is the truth furthest out along its bar?",
        "The Numbers view lists the truth beside each interval.",
        lambda: float(misses(fitted("scenario1")).idxmax()),
    ),
    "3.1": Exercise(
        "Which compound's loss widens the intervals most?",
        "Compare each with the pinned result.",
        lambda: max(PRODUCTS, key=lambda name: width(fitted("scenario1", drop=(name,)))),
        words=MEASUREMENTS,
    ),
    "3.2": Exercise(
        "Do lactate and counts give a yield? Yes or no.",
        "Read the warning.",
        lambda: identifies(fitted("scenario1", drop=PRODUCTS)),
    ),
    "3.3": Exercise(
        "How many times wider are the intervals with 3 replicates than with 12?",
        "Compare the bars with the pinned ones.",
        lambda: width(fitted("scenario1")) / width(fitted("scenario1", 12)),
        0.5,
    ),
    "3.4": Exercise(
        "With the usual accuracy, how many of the two intervals hold the truth?",
        "Leave dry_weight unticked, and look for the grey crosses.",
        lambda: float((misses(fitted("strains", drop=UNWEIGHED)) <= 1).sum()),
    ),
    "3.5": Exercise(
        'Which narrows these intervals more? Type "vials" or "weights".',
        "Read the sentence above the chart in the Uncertainty view.",
        lambda: min(strains_narrowing().items(), key=lambda remedy: remedy[1])[0],
        words=REMEDIES,
    ),
    "4.1": Exercise(
        "At which temperature is the estimated yield highest?",
        "Choose shared, with 3 replicates.",
        lambda: best_temperature(fitted("scenario2", cell_weight="shared")),
    ),
    "4.2": Exercise(
        "Does separate give wider intervals than shared? Yes or no.",
        "Compare the bars with the pinned ones.",
        lambda: width(fitted("scenario2", cell_weight="separate")) > width(fitted("scenario2", cell_weight="shared")),
        words={"wider": True, "narrower": False},
    ),
    "4.3": Exercise(
        "With three replicates, is one cell weight (shared) clearly worse? Yes or no.",
        "Read the sentence above the charts.",
        lambda: shared_is_worse(3),
        words={"worse": True, "unclear": False, "cannot": False},
    ),
    "4.4": Exercise(
        "With seven replicates and partial, at which temperature is the estimated yield highest?",
        "Look at the explorer, not the comparison.",
        lambda: best_temperature(fitted("scenario2", 7)),
    ),
    "4.5": Exercise(
        "Is the mutant's yield clearly lower? Yes or no.",
        "Read the Differences view, not the overlap of the bars.",
        lambda: mutant_against_wild_type(drop=UNWEIGHED).difference.q95 < 0,
        words={"lower": True, "unclear": False, "cannot": False},
    ),
    "5.1": Exercise(
        "What is the estimated yield at the highest rate, in g/g?",
        "Point at the last mark in the chart.",
        lambda: float(fitted("yeast").summary("yield_mass")["mean"].iloc[-1]),
        0.03,
    ),
    "5.2": Exercise(
        "How many rates now have no yield?",
        "Read the warnings.",
        lambda: float((~respiration_only().summary("yield")["identified"]).sum()),
        0.1,
    ),
    "5.3": Exercise(
        "Is there a yield without either gas? Yes or no.",
        "Read the warning.",
        lambda: identifies(fitted("yeast", drop=("O2", "CO2"))),
    ),
}
