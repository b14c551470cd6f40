"""Altair charts of results, with their data inline. They load on first use, so that `tables` needs no Altair."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from macrochem.charts.checks import predictive_chart, recovery_chart, sensitivity_chart
    from macrochem.charts.comparison import comparison_chart, contribution_chart, regression_chart
    from macrochem.charts.contrasts import best_chart, contrast_chart
    from macrochem.charts.energetics import energetics_chart
    from macrochem.charts.estimates import direct_chart, estimate_chart, trend_chart
    from macrochem.charts.export import save_chart, to_png, to_svg
    from macrochem.charts.ledger import ledger_table
    from macrochem.charts.maintenance import maintenance_chart
    from macrochem.charts.planning import plan_chart, worth_chart
    from macrochem.charts.time_course import course_chart, growth_chart, rate_chart
    from macrochem.charts.uncertainty import uncertainty_chart

__all__ = [
    "best_chart",
    "comparison_chart",
    "contrast_chart",
    "contribution_chart",
    "course_chart",
    "direct_chart",
    "energetics_chart",
    "estimate_chart",
    "growth_chart",
    "ledger_table",
    "maintenance_chart",
    "plan_chart",
    "predictive_chart",
    "rate_chart",
    "recovery_chart",
    "regression_chart",
    "save_chart",
    "sensitivity_chart",
    "to_png",
    "to_svg",
    "trend_chart",
    "uncertainty_chart",
    "worth_chart",
]
_MODULES = (
    "estimates",
    "checks",
    "comparison",
    "contrasts",
    "energetics",
    "ledger",
    "maintenance",
    "planning",
    "time_course",
    "uncertainty",
    "export",
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'macrochem.charts' has no attribute {name!r}")
    modules = (import_module(f"{__name__}.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return list(__all__)
