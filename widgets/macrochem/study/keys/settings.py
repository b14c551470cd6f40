"""The options of a fit. Each is declared here once; the study file's keys, the flags and the keywords follow."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypedDict, get_args, get_origin, get_type_hints

from macrochem.errors import InputError

Pooling = Literal["shared", "separate", "partial", "trend"]
YieldPooling = Literal["separate", "shared", "trend", "pirt"]
Extents = Literal["auto", "condition", "culture"]
Share = float | str
Calibration = float | str | Mapping[str, float | str]


@dataclass(frozen=True)
class Option:
    """`limits` makes it a whole number."""

    default: Any
    help: str
    limits: tuple[int, int] | None = None


class Settings(TypedDict, total=False):
    """The keywords of `fit`. One that is left out, or None, takes the study file's value, or else its default."""

    cell_weight: Annotated[Pooling | None, Option("partial", "how cell weight and the OD factor differ by condition")]
    biomass_yield: Annotated[YieldPooling | None, Option("separate", "how the yield differs by condition")]
    yield_by: Annotated[str | None, Option(None, "of several factors, the only one by which the yield differs")]
    block: Annotated[str | None, Option(None, "a column whose cultures share an effect: a day, batch or plate")]
    priors: Annotated[Literal["auto", "paper"] | None, Option("auto", "weak priors, or the paper's model as it is")]
    prior: Annotated[Mapping[str, str] | None, Option((), "replace one prior: 'cell_weight=lognormal(2e-13, 0.1)'")]
    calibration: Annotated[Calibration | None, Option((), "how far an assay may be off: 2%, or lactate=1%; 0 is exact")]
    yield_variation: Annotated[Share | None, Option(None, "how far replicates' yields usually differ: 6%; 0 is not")]
    unaccounted: Annotated[Share | None, Option(None, "how much substrate may go to something unlisted: 7%; 0 is none")]
    extents: Annotated[Extents | None, Option("auto", "whether each culture grew its own amount")]
    likelihood: Annotated[Literal["normal", "robust"] | None, Option("normal", "the shape of the assays' scatter")]
    drop: Annotated[Sequence[str] | None, Option((), "measurements to switch off")]
    replicates: Annotated[int | None, Option(None, "use the first so many cultures of each condition", (1, 10**9))]
    engine: Annotated[Literal["fast", "pymc"] | None, Option("fast", "pymc samples the PyMC model itself, slowly")]
    draws: Annotated[int | None, Option(1000, "draws per chain", (100, 100_000))]
    chains: Annotated[int | None, Option(4, "independent runs of the sampler", (1, 16))]
    seed: Annotated[int | None, Option(0, "the same seed gives the same result", (0, 2**63 - 1))]


class Keywords(Settings, total=False):
    """In Python there is one more: a function that adds to the PyMC model. No file or flag can hold that."""

    extend: Callable[[Any], object] | None


_DECLARED = {name: get_args(hint) for name, hint in get_type_hints(Settings, include_extras=True).items()}
OPTIONS: dict[str, Option] = {name: option for name, (_, option) in _DECLARED.items()}
CHOICES: dict[str, tuple[str, ...]] = {
    name: get_args(get_args(kind)[0])
    for name, (kind, _) in _DECLARED.items()
    if get_origin(get_args(kind)[0]) is Literal
}
SETTINGS_KEYS = tuple(OPTIONS)


def fraction(key: str, given: object) -> float:
    """A relative sd, written as "2%" or as 0.02."""
    text = str(given).strip()
    try:
        number = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        number = -1.0
    if not 0 <= number < 0.5:
        raise InputError(f'{key}: {given!r} is not a share below 50%. Write it like "2%", or 0 for none.')
    return number
