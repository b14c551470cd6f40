"""A cell weight or an OD factor that the user has measured, which becomes a narrow prior."""

from collections.abc import Mapping
from typing import Any

from macrochem.errors import InputError
from macrochem.study.keys.settings import SETTINGS_KEYS
from macrochem.study.units.parsing import parse_estimate, parse_unit
from macrochem.study.wording import fold, quoted

ASSUMED_ERROR = 0.1

_GRAMS = {"fg": 1e-15, "pg": 1e-12, "ng": 1e-9, "g": 1.0, "": 1.0}
_EXAMPLES = {"cell_weight": '"0.28 pg" or "280 fg ± 10%"', "od_factor": '"0.4 g/L" or "0.4 ± 0.02 g/L"'}
# Far beyond what any microbe has: such a number has the wrong unit.
_PLAUSIBLE = {"cell_weight": (1e-17, 1e-6), "od_factor": (1e-3, 1e2)}


def settings_from(given: Mapping[str, Any], litres: float = 1.0) -> tuple[dict[str, Any], list[str]]:
    """The fit's options among the keys, and a note on each known factor. `litres` is for a study of amounts."""
    settings = {key: given[key] for key in SETTINGS_KEYS if key in given}
    notes = []
    for factor, key in known_factors(given).items():
        settings.pop(key, None)
        entries = given[key] if isinstance(given[key], Mapping) else {"": given[key]}
        for population, text in entries.items():
            name = f"{factor}.{population}" if population else factor
            prior = settings.get("prior", {})
            if not isinstance(prior, Mapping) or name in prior:
                raise InputError(f"{key}: it is also given in prior. Keep one of the two.")
            value, error = _read(key, factor, text)
            scaled = value * (litres if key == "od_factor" else 1.0)
            settings["prior"] = {**prior, name: f"lognormal({scaled:.6g}, {error or ASSUMED_ERROR:.4g})"}
            unit = "g" if factor == "cell_weight" else "g/L per OD"
            advice = "" if error else f" To state its error, write it like {_EXAMPLES[factor].partition(' or ')[2]}."
            notes.append(f"{name} is taken as {value:.3g} {unit} ± {error or ASSUMED_ERROR:.0%}.{advice}")
    return settings, notes


def known_factors(given: Mapping[str, Any]) -> dict[str, str]:
    """The key that holds each known factor. A word in `cell_weight` says how it differs by condition."""
    weight = given.get("cell_weight")
    is_weight = weight is not None and (not isinstance(weight, str) or any(map(str.isdigit, weight)))
    if is_weight and "known_cell_weight" in given:
        raise InputError("known_cell_weight: cell_weight gives a weight too. Keep one of the two.")
    keys = {"cell_weight": "cell_weight" if is_weight else "known_cell_weight", "od_factor": "od_factor"}
    return {factor: key for factor, key in keys.items() if key in given}


def _read(key: str, factor: str, text: object) -> tuple[float, float]:
    """Grams per cell or g/L per OD, and its relative error."""
    value, sd, unit = parse_estimate(str(text)) or (0.0, 0.0, "")
    if factor == "cell_weight":
        size = _GRAMS.get(fold(unit).replace(" per ", "/").removesuffix("/cell").removesuffix("dw").strip(), 0.0)
    else:
        known = parse_unit(unit or "g/L")
        is_mass = known and (known.counted, known.per, known.rate, known.element) == ("g", "litre", False, "")
        size = known.factor if known and is_mass else 0.0
    if not _PLAUSIBLE[factor][0] <= value * size <= _PLAUSIBLE[factor][1]:
        what = "the dry weight of a cell" if factor == "cell_weight" else "the dry weight at an OD of 1"
        raise InputError(f"{key}: {quoted(text)} is not {what}. Write it like {_EXAMPLES[factor]}.")
    return value * size, sd / value
