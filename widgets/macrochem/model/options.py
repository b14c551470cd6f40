"""The choices that pick one variant of the model, with their defaults in one place."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from macrochem.errors import InputError, check_choice, check_count
from macrochem.model.distributions import parse_distribution
from macrochem.study.study import Study

CHOICES = {
    "cell_weight": ("shared", "separate", "partial", "trend"),
    "biomass_yield": ("separate", "shared", "trend"),
    "priors": ("auto", "paper"),
    "extents": ("condition", "culture"),
    "likelihood": ("normal", "robust"),
}
MOST_TREND_CONDITIONS = 60


@dataclass(frozen=True)
class Options:
    """How a study is fitted. Every field is a keyword of `fit`."""

    cell_weight: str = "partial"
    biomass_yield: str = "separate"
    priors: str = "auto"
    prior: tuple[tuple[str, str], ...] = ()
    extents: str = "condition"
    likelihood: str = "normal"
    drop: tuple[str, ...] = ()
    replicates: int | None = None
    draws: int = 1000
    chains: int = 4
    seed: int = 0

    def keywords(self) -> dict[str, Any]:
        """The keywords that reproduce these options, as JSON types."""
        return {**vars(self), "prior": dict(self.prior), "drop": list(self.drop)}

    def settings(self) -> dict[str, Any]:
        """The same as a study's defaults, which have no empty entries."""
        return {key: value for key, value in self.keywords().items() if value is not None}


def resolve_options(study: Study, **keywords: Any) -> Options:
    """Check `keywords` against the study. They override the study file's settings, which override the defaults."""
    if not isinstance(study, Study):
        raise InputError(f"Expected a study, not {type(study).__name__}. Read the table with read_study first.")
    given = {**study.settings, **{key: value for key, value in keywords.items() if value is not None}}
    for key in given:
        check_choice("option", key, [field.name for field in fields(Options)])
    for key, choices in CHOICES.items():
        if key in given:
            check_choice(key, given[key], choices)
    bounds = {"draws": (100, 100_000), "chains": (1, 16), "seed": (0, 2**63 - 1), "replicates": (1, study.replicates)}
    given |= {key: check_count(key, given[key], *limits) for key, limits in bounds.items() if key in given}
    given["drop"] = _dropped(study, given.get("drop", ()))
    given["prior"] = _overrides(study.settings.get("prior", {}), keywords.get("prior") or {})
    options = Options(**given)
    if not study.observed(options.drop, options.replicates).any():
        raise InputError("No measurement is left to fit. Switch at least one back on.")
    if "trend" in (options.cell_weight, options.biomass_yield):
        check_trend(study)
    if options.priors == "paper" and options.biomass_yield != "separate":
        raise InputError(
            f'The paper\'s priors give each condition its own yield, so biomass_yield "{options.biomass_yield}" '
            'cannot be used with them. Use priors "auto".'
        )
    return options


def check_trend(study: Study) -> None:
    if study.condition_values is None or not 3 <= len(study.conditions) <= MOST_TREND_CONDITIONS:
        raise InputError(
            f'A trend needs 3 to {MOST_TREND_CONDITIONS} numeric conditions, and "{study.condition_name}" has '
            f"{len(study.conditions)}{' that are not all numbers' if study.condition_values is None else ''}. "
            "Fit without a trend, or choose a numeric condition column."
        )


def _dropped(study: Study, names: object) -> tuple[str, ...]:
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, Iterable):
        raise InputError(f'drop: {names!r} is not a list of measurements. Write it like ["sulfide", "cells"].')
    positions = sorted({study.find_measurement(name, "drop") for name in names})
    return tuple(study.measurement_names[position] for position in positions)


def _overrides(*tables: object) -> tuple[tuple[str, str], ...]:
    merged: dict[str, str] = {}
    for table in tables:
        if not isinstance(table, Mapping):
            raise InputError('prior: expected a table such as {cell_weight = "lognormal(2e-13, 0.3)"}.')
        for name, entry in table.items():
            # TOML reads the key noise.lactate as a table inside a table.
            nested = {f"{name}.{k}": v for k, v in entry.items()} if isinstance(entry, Mapping) else {name: entry}
            merged |= nested
    for name, text in merged.items():
        parse_distribution(name, text)
    return tuple(sorted(merged.items()))
