"""Recognise a bundled example, whose replicates can be added to and whose script can simply name it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from macrochem.errors import check_count
from macrochem.model.options import Options, resolve_options
from macrochem.study.examples import EXAMPLES, MOST_REPLICATES, additions_seed, example
from macrochem.study.study import Study


@cache
def _bundled() -> dict[str, Study]:
    return {name: example(name) for name in EXAMPLES}


@lru_cache(maxsize=32)
def example_name(study: Study) -> str | None:
    """The example that `study` equals in everything but, perhaps, its chemistry, settings and unit of yield."""
    name = next((name for name, bundled in _bundled().items() if bundled.name == study.name), None)
    if name is None or study.replicates > MOST_REPLICATES:
        return None
    bundled = _bundled()[name]
    if bundled.simulated:
        bundled = example(name, replicates=study.replicates, seed=additions_seed(study))
    free = {"system": None, "settings": None, "yield_unit": None}
    return name if bundled.to_dict() | free == study.to_dict() | free else None


def most_replicates(study: Study) -> int:
    return MOST_REPLICATES if study.simulated and example_name(study) else study.replicates


@lru_cache(maxsize=32)
def extended(study: Study, replicates: int) -> Study:
    """`study`, or for a simulated example that has too few replicates, the same with more."""
    name = example_name(study) if study.replicates < replicates <= most_replicates(study) else None
    return study if name is None else _like(study, example(name, replicates=replicates, seed=additions_seed(study)))


def own_replicates(study: Study) -> int:
    """How many replicates are not simulated additions."""
    name = example_name(study)
    return min(study.replicates, _bundled()[name].replicates) if name else study.replicates


def redrawn(study: Study) -> Study:
    """A simulated example with the next draw of its additions."""
    name = example_name(study) if study.simulated else None
    if name is None:
        return study
    return _like(study, example(name, replicates=study.replicates, seed=additions_seed(study) + 1))


def _like(study: Study, other: Study) -> Study:
    return replace(other.with_system(study.system), settings=study.settings, yield_unit=study.yield_unit)


def checked_options(study: Study, keywords: Mapping[str, Any]) -> Options:
    """As `resolve_options`, but a simulated example may be asked for more replicates than it has."""
    enough = with_enough_replicates(study, {**study.settings, **keywords}) if isinstance(study, Study) else study
    return resolve_options(enough, **keywords)


def with_enough_replicates(study: Study, chosen: Mapping[str, Any]) -> Study:
    if chosen.get("replicates") is None:
        return study
    return extended(study, check_count("replicates", chosen["replicates"], 1, most_replicates(study)))
