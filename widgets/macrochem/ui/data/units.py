"""The units of yield as entries of a list to choose from."""

from __future__ import annotations

from macrochem.analysis.derived.yield_units import find_unit, unit_label, yield_units
from macrochem.study.study import Study


def unit_choices(study: Study) -> dict[str, str]:
    """The label of each unit, by its value for `yield_unit`."""
    return {_value(study, label): label for label in yield_units(study)}


def unit_in_use(study: Study) -> str:
    """Its value among `unit_choices`, however the study spells it."""
    return _value(study, unit_label(study))


def _value(study: Study, label: str) -> str:
    """A unit such as g/g does not name the substrate, so that it still holds when the chemistry is changed."""
    unit = find_unit(study, label)[0]
    if not unit.of_substrate:
        return unit.label()
    return f"{unit.biomass}/{unit.per}".removesuffix(" of")
