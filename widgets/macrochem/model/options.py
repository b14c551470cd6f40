"""The choices that pick one variant of the model, checked against a study."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from macrochem.errors import InputError, check_choice, check_count
from macrochem.model.distributions import parse_distribution
from macrochem.model.stated import needs_unknown_factor
from macrochem.study.chemostat import varies_in_rate
from macrochem.study.factors import find_blocks, find_factor
from macrochem.study.keys.settings import CHOICES, OPTIONS, fraction
from macrochem.study.study import Study

MOST_TREND_CONDITIONS = 60
CALIBRATION_GROUPS = ("all", "compounds", "dry_weight", "cells", "od")


class _Choices:
    if TYPE_CHECKING:

        def __init__(self, **given: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...

    def keywords(self) -> dict[str, Any]:
        """The keywords that reproduce these options: JSON types, but for `extend`."""
        tables = {name: dict(getattr(self, name)) for name in ("prior", "calibration")}
        own = {name: value for name, value in vars(self).items() if name != "extend" or value}
        return {**own, **tables, "drop": list(self.drop)}

    def settings(self) -> dict[str, Any]:
        """The same as a study's defaults, which have no empty entries."""
        return {key: value for key, value in self.keywords().items() if value is not None and key in OPTIONS}


def _with_declared_fields[T](cls: type[T]) -> type[T]:
    defaults = {name: option.default for name, option in OPTIONS.items()} | {"extend": None}
    cls.__annotations__ = dict.fromkeys(defaults, "Any")
    for name, default in defaults.items():
        setattr(cls, name, default)
    return dataclass(frozen=True)(cls)


@_with_declared_fields
class Options(_Choices):
    """How a study is fitted: a frozen dataclass with a field for each of `Keywords`. Tables are sorted pairs."""

    if TYPE_CHECKING:
        __dataclass_fields__: ClassVar[dict[str, Any]]


def resolve_options(study: Study, **keywords: Any) -> Options:
    """Check `keywords` against the study. They override the study file's settings, which override the defaults."""
    if not isinstance(study, Study):
        raise InputError(f"Expected a study, not {type(study).__name__}. Read the table with read_study first.")
    given = {**study.settings, **{key: value for key, value in keywords.items() if value is not None}}
    extend = given.pop("extend", None)
    if extend is not None and not callable(extend):
        raise InputError(f"extend: {extend!r} is not a function. Give one that takes the PyMC model and adds to it.")
    for key, value in given.items():
        limits = OPTIONS[check_choice("option", key, OPTIONS)].limits
        if key in CHOICES:
            check_choice(key, value, CHOICES[key])
        elif limits:
            given[key] = check_count(key, value, limits[0], study.replicates if key == "replicates" else limits[1])
    given["drop"] = _dropped(study, given.get("drop", ()))
    given["prior"] = _overrides(study.settings.get("prior", {}), keywords.get("prior") or {})
    given["calibration"] = _calibration(study, study.settings.get("calibration"), keywords.get("calibration"))
    if "yield_by" in given:
        given["yield_by"] = _only_factor(study, given)
    if "block" in given:
        given["block"] = find_blocks(study, given["block"])[0]
    given |= {key: fraction(key, given[key]) for key in ("yield_variation", "unaccounted") if key in given}
    counted = any(measurement.needs_factor for measurement in study.measurements)
    if counted and given.get("priors") != "paper" and not needs_unknown_factor(study, given["prior"]).any():
        # What the user measured holds in every condition, unless they say otherwise.
        given.setdefault("cell_weight", "shared")
    options = Options(**given, extend=extend)
    if not study.observed(options.drop, options.replicates).any():
        raise InputError("No measurement is left to fit. Switch at least one back on.")
    if "trend" in (options.cell_weight, options.biomass_yield):
        check_trend(study)
    if options.biomass_yield == "pirt" and not varies_in_rate(study):
        raise InputError(
            'biomass_yield "pirt" needs two growth rates or more. Name their column, as growth_rate = "D".'
        )
    if options.priors == "paper" and options.biomass_yield != "separate":
        raise InputError(
            f'The paper\'s priors give each condition its own yield, so biomass_yield "{options.biomass_yield}" '
            'cannot be used with them. Use priors "auto".'
        )
    if options.priors == "paper" and options.block:
        raise InputError('The paper\'s model has no blocks. Leave block out, or use priors "auto".')
    return options


def check_trend(study: Study) -> None:
    if study.condition_values is None or not 3 <= len(study.conditions) <= MOST_TREND_CONDITIONS:
        raise InputError(
            f'A trend needs 3 to {MOST_TREND_CONDITIONS} numeric conditions, and "{study.condition_name}" has '
            f"{len(study.conditions)}{' that are not all numbers' if study.condition_values is None else ''}. "
            "Fit without a trend, or choose a numeric condition column."
        )


def _only_factor(study: Study, given: Mapping[str, Any]) -> str:
    for key, usual in (("biomass_yield", "separate"), ("priors", "auto")):
        if given.get(key, usual) != usual:
            raise InputError(f'yield_by cannot be used with {key} "{given[key]}". Leave one of them out.')
    return find_factor(study, given["yield_by"], "yield_by")[0]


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


def _calibration(study: Study, *statements: object) -> tuple[tuple[str, float], ...]:
    """A later statement about a group of assays replaces earlier ones about its members."""
    merged: dict[str, float] = {}
    compounds = [m.name for m in study.measurements if m.kind == "compound"]
    for stated in statements:
        own = {}
        for name, sd in stated.items() if isinstance(stated, Mapping) else [("all", stated)] * (stated is not None):
            key = (
                name
                if name in CALIBRATION_GROUPS
                else study.measurement_names[study.find_measurement(name, "calibration")]
            )
            own[key] = fraction("calibration", sd)
        replaced = list(merged) if "all" in own else compounds if "compounds" in own else []
        merged = {name: sd for name, sd in merged.items() if name not in replaced} | own
    return tuple(sorted(merged.items()))
