"""The Python that reproduces a fit."""

from __future__ import annotations

from contextlib import suppress

from macrochem.errors import InputError
from macrochem.model.options import Options, resolve_options
from macrochem.model.results.extension import function_name
from macrochem.model.results.fit import Fit
from macrochem.ui.data.code import call


def script(fit: Fit, reading: str) -> str:
    """`reading` is the code that makes `study`."""
    defaults = Options().keywords()
    with suppress(InputError):
        defaults = resolve_options(fit.study).keywords()
    stated = {"cell_weight"} if fit.problem.layout.factors else set()
    keywords = {
        name: value
        for name, value in fit.options.settings().items()
        if value != defaults[name] or name in stated or name in fit.study.settings
    }
    lines, first = ["import macrochem as mc", "from macrochem.charts import tables", "", reading], "study"
    if fit.options.extend is not None:
        name = function_name(fit.options.extend)
        lines.append(f"# Put your function {name}, which extends the model, above this line.")
        first = f"study, extend={name}"
    lines.append(call("fit", "mc.fit", first, keywords))
    lines += ["print(tables.estimate_table(fit))", "for warning in fit.warnings:", "    print(warning.message)"]
    return "\n".join(lines) + "\n"
