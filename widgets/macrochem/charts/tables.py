"""Results as tables of text. The command line uses these, so nothing here imports Altair."""

from __future__ import annotations

import csv
import io
import math
import re
import statistics
from collections.abc import Sequence
from typing import TYPE_CHECKING

from macrochem.analysis.derived.yield_units import main_quantity, shown
from macrochem.analysis.words import assay, bound, centre, rounding_error
from macrochem.charts import labels as words
from macrochem.charts.beside import plain_values, true_values
from macrochem.charts.contrast_tables import best_table as best_table
from macrochem.charts.contrast_tables import contrast_table as contrast_table
from macrochem.charts.markup import Table, printable
from macrochem.charts.markup import table as table
from macrochem.errors import check_choice
from macrochem.study.factors import factor_levels

if TYPE_CHECKING:
    from macrochem.analysis.checks.recovery import Recovery
    from macrochem.analysis.checks.sensitivity import Sensitivity
    from macrochem.analysis.classical.regression import Regression
    from macrochem.analysis.compare.comparison import Comparison
    from macrochem.analysis.derived.prediction import Trend
    from macrochem.analysis.planning.designs import Plan
    from macrochem.analysis.planning.uncertainty import Uncertainty
    from macrochem.chemistry.system import GrowthSystem
    from macrochem.model.results.fit import Fit
    from macrochem.model.results.quantities import Estimate
    from macrochem.study.study import Study

PRIOR_CAPTION = (
    "Priors. A lognormal is given by its median and the sd of its logarithm, a logitnormal by its median and the sd of "
    "its log odds, and an exponential by its mean."
)
_KINDS = {
    **dict.fromkeys(("sigma", "calibration"), "Measurement"),
    **dict.fromkeys(("max_yield", "max_yield_molar", "maintenance"), "Series"),
    "catabolic_extent": "Reaction",
    "specific_rate": "Compound",
    "product_yield": "Product",
}
_PRIOR_MEANINGS = {
    "substrate_used": "Substrate consumed in a condition ({basis})",
    "anabolic_share": "Typical share of the substrate that goes into biomass",
    "biomass_yield": "Typical biomass yield (C-mol/mol)",
    "yield_spread": "Variation of the yield between conditions",
    "max_anabolic_share": "Share of the substrate that would go into biomass without maintenance",
    "max_biomass_yield": "Maximum yield (C-mol/mol)",
    "maintenance_rate": "Growth rate at which maintenance halves the yield (1/h)",
    "calibration": "An assay's reading over the true value",
    "ash": "Share of the dry weight that is ash",
    "catabolic_substrate": "Substrate catabolised ({basis})",
    "anabolic_substrate": "Substrate built into biomass ({basis})",
    "split": "This reaction's share, against those before it",
    "side_extent": "Extent per mole of substrate",
    "cell_weight": "Dry weight of one cell (g)",
    "cell_weight_spread": "Sd of log cell weight between conditions",
    "od_factor": "Biomass per OD unit (g/L)",
    "od_factor_spread": "Sd of the log OD factor between conditions",
    "yield_variation": "Sd of log yield between replicates",
    "block_spread": "Sd of log yield between blocks",
    "unaccounted_scale": "How much substrate may go to something unlisted",
    "unaccounted_spread": "How far that differs between conditions",
    "culture_spread": "Relative sd of growth between replicates",
    "noise": "Sd of one reading{unit}",
    "proportional_noise": "Share of the noise that grows with the change",
}


def estimate_table(fit: Fit, quantity: str | None = None) -> Table:
    """Mean, sd and 90% interval, with the plain ratio and the truth where there is one. Cell weight is in pg.

    `quantity` is by default the yield, or the yield in OD or cells where the data give only that.
    """
    quantity = check_choice("quantity", quantity or main_quantity(fit), fit.quantities)
    factors = factor_levels(fit.study)
    estimates = [words.for_display(estimate) for estimate in shown(fit, quantity)]
    known = true_values(fit.study, quantity)
    truth = {(true.condition, true.population): true.value for true in known}
    units = list(dict.fromkeys(estimate.unit for estimate in estimates))
    plain, measured = plain_values(fit, quantity)
    everywhere = "all" if quantity in ("cell_weight", "od_factor") or estimates[0].index == "all" else ""
    kind = _KINDS.get(quantity, "Population" if estimates[0].population else "Of")
    rows = [
        (
            words.group_of(e),
            *(levels.get(e.condition or "", everywhere) for levels in factors.values()),
            *_summary(e, error),
            words.figure(plain.get(e.index, math.nan), error if e.identified else None),
            words.figure(truth.get((e.condition or "", e.population), math.nan), error if e.identified else None),
            e.unit if len(units) > 1 else "",
        )
        for e, error in zip(estimates, _rounding(estimates), strict=True)
    ]
    source = known[0].source.capitalize() if known else ""
    caption = words.with_unit(words.quantity_name(quantity), units[0] if len(units) == 1 else "")
    if plain:
        caption += f". The plain ratio is {measured}"
    return table((kind, *factors, "Mean", "SD", "90% interval", "Plain ratio", source, "Unit"), rows, caption)


def _rounding(estimates: Sequence[Estimate]) -> list[float]:
    """The error to round each estimate by: one for all those of like precision, so that their digits line up."""
    errors = [rounding_error(estimate) for estimate in estimates]
    usual = statistics.median([error for e, error in zip(estimates, errors, strict=True) if e.identified] or [1.0])
    return [usual if usual / 3 <= error <= usual * 10 else error for error in errors]


def _summary(estimate: Estimate, error: float) -> tuple[str, str, str]:
    if not estimate.identified:
        return bound(estimate) or words.NOT_IDENTIFIED, "", ""
    span = words.interval(estimate.q05, estimate.q95, error)
    return words.figure(centre(estimate), error), words.figure(estimate.sd, error), span


def maintenance_table(fit: Fit) -> Table:
    """Pirt's two numbers, for each series of growth rates. It has no rows where the fit lacks them."""
    # The maximum is also given in g/mol, unless the study has chosen a unit.
    names = ("max_yield", *(() if fit.study.yield_unit else ("max_yield_molar",)), "maintenance")
    rows = [
        (words.with_unit(words.quantity_name(name), e.unit), words.group_of(e), *_summary(e, rounding_error(e)))
        for name in names
        for e in shown(fit, name)
    ]
    return table(("Quantity", "Of", "Mean", "SD", "90% interval"), rows, "Pirt's law")


def data_table(study: Study) -> Table:
    """The changes as read. A value with ± had a reading below the detection limit."""

    def cell(value: float, halfwidth: float) -> str:
        return "" if math.isnan(value) else f"{value:z.5g}" + (f" ± {halfwidth:.3g}" if halfwidth else "")

    headers = ("Culture", study.condition_name, *(words.with_unit(m.name, m.unit) for m in study.measurements))
    rows = tuple(
        (culture, study.culture_conditions[i], *map(cell, study.values[i], study.halfwidths[i]))
        for i, culture in enumerate(study.cultures)
    )
    simulated = f" Simulated: {len(study.simulated)} of {len(rows)} cultures." if study.simulated else ""
    return Table(headers, rows, f"Change in each culture; consumed is negative.{simulated}")


def reading_table(study: Study) -> Table:
    rows = [(column.column, column.role, column.unit, column.note) for column in study.columns]
    rows = rows or [(m.name, m.kind.replace("_", " "), m.unit, "") for m in study.measurements]
    return table(("Column", "Read as", "Unit", "Note"), rows, "How each column was read")


def reaction_table(system: GrowthSystem) -> Table:
    rows = []
    for population in system.populations:
        owner, several = population.name if len(system.populations) > 1 else "", len(population.catabolism) > 1
        named = [(f"catabolism {i}" if several else "catabolism", r) for i, r in enumerate(population.catabolism, 1)]
        for name, reaction in (*named, ("anabolism", population.anabolism)):
            rows.append((owner, name, reaction.typeset(), reaction.note))
    formulas = ", ".join(dict.fromkeys(population.biomass.formula for population in system.populations))
    caption = f"Balanced reactions; biomass is {formulas}" if system.is_balanced else "No reaction is assumed"
    return table(("Population", "Process", "Reaction", "Note"), rows, caption)


def prior_table(fit: Fit) -> Table:
    """The priors that this fit used, under the names by which they can be overridden."""
    used = {name.removeprefix("typical_") for name in fit.problem.layout.blocks}
    units = {m.name: f" ({m.unit})" if m.unit else "" for m in fit.study.measurements}
    rows = []
    for name, prior in fit.priors.distributions.items():
        kind, _, qualifier = name.partition(".")
        if name in used or (kind.startswith(("maintenance", "max_")) and fit.select("maintenance")):
            meaning = _PRIOR_MEANINGS.get(kind, "").format(basis=fit.study.basis, unit=units.get(qualifier, ""))
            rows.append((name, str(prior), meaning))
    for name, noise in fit.priors.noise.items():
        if noise.source != "inferred" and name not in fit.options.drop:
            fixed = f"{noise.absolute:.3g}" + (f" and {noise.relative:.1%} of the change" if noise.relative else "")
            rows.append((f"noise.{name}", f"fixed at {fixed}", f"Sd of one reading{units[name]}, {noise.source}"))
    return table(("Parameter", "Prior", "Meaning"), sorted(rows, key=lambda row: "noise" in row[0]), PRIOR_CAPTION)


def check_table(fit: Fit) -> Table:
    """Every check in the fit's order: failures, with causes first, then what could not be tested, then the rest."""
    names, order = {"unidentified": "identifiability"}, list(words.STATUSES)
    # Fits saved in format 1 hold their checks unranked.
    checks = sorted(fit.checks, key=lambda check: order.index(check.status))
    rows = [(names.get(c.code, c.code).replace("_", " "), words.STATUSES[c.status], c.message) for c in checks]
    return table(("Check", "Result", "Finding"), rows, "Checks")


def uncertainty_table(uncertainty: Uncertainty) -> Table:
    rows = []
    for name, share in uncertainty.overall:
        own = [found.share for found in uncertainty.sources if found.source == name]
        rows.append(
            (words.source_name(name), f"{share:.0%}", f"{min(own):.0%} to {max(own):.0%}" if len(own) > 1 else "")
        )
    return table(("Source", "Share", "Range over conditions"), rows, "Sources of the yield's variance")


def recovery_table(recoveries: Sequence[Recovery]) -> Table:
    rows = [
        (
            found.condition,
            found.element,
            f"{found.products:.1%}",
            *(("", "") if found.biomass is None else (f"{found.biomass:.1%}", f"{found.total:.1%}")),
            ", ".join(found.unmeasured),
        )
        for found in recoveries
    ]
    headers = ("Condition", "Balance", "In products", "In biomass", "Total", "Not measured")
    return table(headers, rows, "Recovery, as a share of what was consumed")


def comparison_table(comparison: Comparison | Regression) -> Table:
    rows = [
        (
            words.hypothesis(model.name, comparison),
            f"{model.elpd:.1f} ± {model.se:.1f}",
            f"{model.difference:z.1f} ± {model.difference_se:.1f}" if i else "0",
            str(model.refitted),
            words.standing(model, comparison.models),
        )
        for i, model in enumerate(comparison.models)
    ]
    caption = "Leave-one-out score (elpd ± standard error); higher is better"
    return table(("Hypothesis", "elpd", "Difference", "Refitted", "Standing"), rows, caption)


def sensitivity_table(sensitivity: Sensitivity) -> Table:
    rows = [(s.prior, words.quantity_name(s.quantity), s.index, f"{s.shift:.2f}") for s in sensitivity.shifts]
    return table(("Prior", "Estimate", "At", "Shift"), rows, "Largest shift when a prior is moved, in posterior sd")


def regression_table(regression: Regression) -> Table:
    rows = [
        (c.formula, c.term, words.figure(c.mean, c.sd), words.figure(c.sd, c.sd), words.interval(c.q05, c.q95, c.sd))
        for c in regression.coefficients
    ]
    caption = (
        f"Regression of {len(regression.yields)} direct yields from {assay(regression.method)} ({regression.unit})"
    )
    return table(("Formula", "Term", "Mean", "SD", "90% interval"), rows, caption)


def trend_table(trend: Trend) -> Table:
    rows = [
        (
            words.with_unit(words.quantity_name(e.quantity), e.unit),
            e.population or "",
            e.condition or "",
            *_summary(e, rounding_error(e)),
        )
        for e in map(words.for_display, trend.shown)
    ]
    headers = ("Quantity", "Population", trend.fit.study.condition_name, "Mean", "SD", "90% interval")
    return table(headers, rows, "Predictions of the trend")


def plan_table(plan: Plan) -> Table:
    rows = []
    for design in plan.designs:
        precision = words.NOT_IDENTIFIED
        if design.width is not None and design.width_se is not None:
            error = design.width_se / 2
            precision = f"{words.figure(design.width / 2, error)} ± {words.figure(error, error)}"
        rows.append(
            (
                words.assay_set(design, plan),
                str(design.replicates),
                "" if design.cost is None else f"{design.cost:,.6g}",
                precision,
                "" if design.power is None else f"{design.power:.0%} ± {design.power_se:.0%}",
                "recommended" if design == plan.best else "met" if design.meets_goal else "",
            )
        )
    caption = (
        f"Precision is the half-width of the yields' 90% intervals ({plan.unit}), "
        f"± the Monte Carlo error of {plan.simulations} simulated studies."
    )
    return table(("Assays", "Replicates", "Cost", "Precision", "Chance of detection", "Goal"), rows, caption)


def worth_table(plan: Plan) -> Table:
    rows = [(assay(w.assay), words.widening(w), "" if w.saving is None else f"{w.saving:,.6g}") for w in plan.worth]
    basis = f", with {words.count(plan.worth[0].replicates, 'replicate')}" if plan.worth else ""
    return table(("Assay left out", "Interval width", "Cost saved"), rows, f"What each assay is worth{basis}")


def estimates_csv(fit: Fit) -> str:
    """Every estimate, with yields in the study's unit and cell weight in g. What is not identified is left empty."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    numbers = ("mean", "sd", "q05", "q95")
    bounds = ("lower_bound", "upper_bound")
    writer.writerow(("quantity", "index", "condition", "population", *numbers, "unit", "identified", *bounds))
    for e in (estimate for quantity in fit.quantities for estimate in shown(fit, quantity)):
        names = [_inert(text or "") for text in (e.quantity, e.index, e.condition, e.population)]
        values = [f"{getattr(e, name):.6g}" if e.identified else "" for name in numbers]
        ends = ["" if end is None else f"{end:.6g}" for end in (e.lower_bound, e.upper_bound)]
        writer.writerow((*names, *values, _inert(e.unit), str(e.identified).lower(), *ends))
    return out.getvalue()


def _inert(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    text = printable(text)
    if re.fullmatch(r"-?\d+(\.\d+)?(e[+-]?\d+)?", text):
        return text
    # Where the list separator is a semicolon, a cell starts after each one.
    return re.sub(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", text)
