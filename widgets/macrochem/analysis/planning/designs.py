"""The planner's result: designs, what each assay is worth, and a recommendation."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

from macrochem.analysis.derived.yield_units import USUAL_UNIT, YieldScale, yield_scale
from macrochem.analysis.words import assay, count, listing
from macrochem.display import Displayable
from macrochem.study.study import Study


@dataclass(frozen=True)
class Design:
    """`width` is that of the yields' 90% intervals, or None if they are unidentified. `_se` is Monte Carlo error."""

    replicates: int
    assays: tuple[str, ...]
    cost: float | None
    width: float | None = None
    width_se: float | None = None
    power: float | None = None
    power_se: float | None = None
    meets_goal: bool = False


@dataclass(frozen=True)
class AssayWorth:
    """Without this assay the intervals are `widening` times as wide; None if the yield is then unidentified."""

    assay: str
    replicates: int
    widening: float | None
    saving: float | None


@dataclass(frozen=True)
class Plan(Displayable):
    """Designs from cheapest to dearest (without costs, from smallest to largest)."""

    designs: tuple[Design, ...]
    worth: tuple[AssayWorth, ...]
    best: Design | None
    verdict: str
    precision: float | None
    power: float | None
    simulations: int
    unit: str = USUAL_UNIT  # Of `precision` and the widths.

    def to_dict(self) -> dict[str, Any]:
        """What `macrochem plan --json` prints."""
        return asdict(self)


def conclude(
    study: Study,
    designs: list[Design],
    reduced: list[Design],
    precision: float | None,
    power: float | None,
    simulations: int,
    fragile: Collection[tuple[str, ...]] = (),
    scale: YieldScale | None = None,
) -> Plan:
    """`reduced` are the designs that each lack one assay of the fullest. One bias would ruin the `fragile` assays.

    The designs' widths are in C-mol/mol. `precision` and the plan are in the unit of `scale`, by default the study's.
    """
    scale = scale or yield_scale(study)
    designs, reduced = ([_scaled(design, scale.typical()) for design in own] for own in (designs, reduced))

    def meets(design: Design) -> bool:
        if design.width is None or (precision is None and power is None):
            return False
        return design.width / 2 <= (precision or design.width) and (design.power or 0) >= (power or 0)

    ordered = sorted(designs, key=lambda d: (d.cost or 0, d.replicates, len(d.assays)))
    judged = tuple(replace(design, meets_goal=meets(design)) for design in ordered)
    best = min((d for d in judged if d.meets_goal), key=lambda design: design.assays in fragile, default=None)

    worth = []
    for lacking in reduced:
        full = max((d for d in designs if d.replicates == lacking.replicates), key=lambda d: len(d.assays))
        (left_out,) = set(full.assays) - set(lacking.assays)
        widening = lacking.width / full.width if lacking.width and full.width else None
        saving = None if full.cost is None or lacking.cost is None else full.cost - lacking.cost
        worth.append(AssayWorth(left_out, lacking.replicates, widening, saving))
    text = _verdict(study, judged, best, precision, power, scale.label)
    if best and best.assays in fragile:
        text += " With no assay to spare, a biased one would go unnoticed: add another, or a few dry weights."
    return Plan(judged, tuple(worth), best, text, precision, power, simulations, scale.label)


def _scaled(design: Design, factor: float) -> Design:
    if design.width is None or design.width_se is None:
        return design
    return replace(design, width=factor * design.width, width_se=factor * design.width_se)


def _weighs(study: Study, assays: Collection[str]) -> bool:
    return any(m.kind == "dry_weight" and m.name in assays for m in study.measurements)


def _verdict(
    study: Study,
    designs: tuple[Design, ...],
    best: Design | None,
    precision: float | None,
    power: float | None,
    unit: str,
) -> str:
    usable = [design for design in designs if design.width]
    if not usable:
        weighed = all(_weighs(study, design.assays) for design in designs)
        advice = "Measure the substrate with the dry weight." if weighed else "Add a product, or weigh the biomass."
        return f"None of these sets of assays identifies the yield. {advice}"
    chosen = best or min(usable, key=lambda design: (-(design.power or 0), design.width))
    assert chosen.width is not None and chosen.width_se is not None
    assays = "all assays" if chosen.assays == study.measurement_names else listing(map(assay, chosen.assays))
    outcome = f"{count(chosen.replicates, 'replicate')} with {assays}: yields to ±{chosen.width / 2:.2g} {unit}"
    if chosen.power is not None:
        outcome += f", and a {chosen.power:.0%} chance of detecting the change in cell weight"
    if chosen.cost is not None:
        outcome += f", at a cost of {chosen.cost:,.6g}"
    if precision is None and power is None:
        return f"The most precise design tried is {outcome}."
    if best is None:
        # With n replicates, width² = floor² + scatter² / n, and no number of them gets below the floor.
        fewest = min((d for d in usable if d.assays == chosen.assays), key=lambda design: design.replicates)
        gained = chosen.replicates * chosen.width**2 - fewest.replicates * (fewest.width or 0) ** 2
        stuck = precision and gained > (chosen.replicates - fewest.replicates) * (2 * precision) ** 2
        weigh = "" if _weighs(study, chosen.assays) else ", and weigh the biomass"
        advice = (
            f"Replicates alone cannot reach it: calibrate the assays better{weigh}."
            if stuck
            else "Try more replicates or a better assay."
        )
        return f"No design tried meets the goal. The nearest is {outcome}. {advice}"
    close = (precision and chosen.width + 2 * chosen.width_se > 2 * precision) or (
        power and (chosen.power or 0) - 2 * (chosen.power_se or 0) < power
    )
    caution = " It meets the goal only within Monte Carlo error; more simulations would settle it." if close else ""
    return f"The {'smallest' if chosen.cost is None else 'cheapest'} design that meets the goal is {outcome}.{caution}"
