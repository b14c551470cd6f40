"""Microbial biomass yield and cell weight by probabilistic macrochemical modelling.

The names in `__all__` are the public interface. They load on first use, so that the command line answers quickly.
"""

from importlib import import_module
from typing import Any

from macrochem.display import Displayable
from macrochem.errors import InputError

_HOMES = {
    "chemistry.balance": ["balance"],
    "chemistry.system": ["growth_system"],
    "study.study": ["Study"],
    "study.read": ["read_study"],
    "study.examples": ["example"],
    "study.simulate": ["simulate", "experiment"],
    "study.scenarios": ["scenario"],
    "model.fit": ["Fit"],
    "model.storage": ["load_fit"],
    "analysis.fitting": ["fit"],
    "analysis.comparison": ["compare"],
    "analysis.recovery": ["recovery"],
    "analysis.predictive": ["predictive"],
    "analysis.sensitivity": ["sensitivity"],
    "analysis.direct": ["direct_yields"],
    "analysis.regression": ["regress"],
    "analysis.prediction": ["predict"],
    "analysis.planning": ["plan"],
    "ui.data": ["DataWidget"],
    "ui.chemistry": ["ChemistryWidget"],
    "ui.explorer": ["Explorer"],
    "ui.comparison": ["ComparisonWidget"],
    "ui.export": ["ExportWidget"],
    "ui.planner": ["PlannerWidget"],
    "app": ["App"],
    "publish.report": ["report"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}

__all__ = ["InputError"]
__all__.extend(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "charts":
        return import_module("macrochem.charts")
    if name == "__version__":
        return import_module("importlib.metadata").version("macrochem")
    if name not in _MODULES:
        raise AttributeError(f"module 'macrochem' has no attribute {name!r}")
    return getattr(import_module(f"macrochem.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "charts"]


def _render(result: object) -> str:
    return str(import_module("macrochem.charts.notebook").to_html(result))


Displayable._render = staticmethod(_render)
