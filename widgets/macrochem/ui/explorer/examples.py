"""Recognise a bundled example, whose replicates can be added to and whose script can simply name it."""

from dataclasses import replace
from functools import cache, lru_cache

from macrochem.study.examples import EXAMPLES, MOST_REPLICATES, example
from macrochem.study.study import Study


@cache
def _titles() -> dict[str, tuple[str, bool]]:
    studies = {name: example(name) for name in EXAMPLES}
    return {study.name: (name, bool(study.simulated)) for name, study in studies.items()}


@lru_cache(maxsize=32)
def example_name(study: Study) -> str | None:
    """The example that `study` equals in everything but, perhaps, its chemistry and settings."""
    name, simulated = _titles().get(study.name, (None, False))
    if name is None or study.replicates > MOST_REPLICATES:
        return None
    bundled = example(name, replicates=study.replicates if simulated else None)
    free = {"system": None, "settings": None}
    return name if bundled.to_dict() | free == study.to_dict() | free else None


def most_replicates(study: Study) -> int:
    return MOST_REPLICATES if study.simulated and example_name(study) else study.replicates


@lru_cache(maxsize=32)
def extended(study: Study, replicates: int) -> Study:
    """`study`, or for a simulated example that has too few replicates, the same with more."""
    name = example_name(study) if study.replicates < replicates <= most_replicates(study) else None
    if name is None:
        return study
    return replace(example(name, replicates=replicates).with_system(study.system), settings=study.settings)
