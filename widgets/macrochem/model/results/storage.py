"""Open a saved fit of any format."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from macrochem.errors import InputError
from macrochem.files import user_path
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.extension import Absent, Extension
from macrochem.model.results.fit import Check, Fit, PlainYield
from macrochem.model.results.netcdf import FORMAT, read_tree
from macrochem.model.results.quantities import Estimate
from macrochem.model.results.variables import storable, variables
from macrochem.model.sampling.diagnostics import Diagnostics
from macrochem.model.screen import Allowances
from macrochem.study.study import Study

if TYPE_CHECKING:
    import xarray as xr


def load_fit(path: str | os.PathLike[str], *, extend: Callable[[Any], object] | None = None) -> Fit:
    """Open a fit that `Fit.save` wrote. An extended one can be fitted again only if given its function."""
    fit = _read(path)
    if extend is None:
        return fit
    if fit.options.extend is None:
        raise InputError(f"{path} is a fit of the model as it is. Leave extend out, or fit its study again with it.")
    fit = replace(fit, options=replace(fit.options, extend=extend))
    stored = set(fit.extension.groups.get("log_prior", ()))
    if {storable(rv.name) for rv in fit.model.free_RVs} - {v.name for v in variables(fit.problem)} != stored:
        raise InputError(f"extend: {path} was fitted with other variables than this function adds. Give the same one.")
    return fit


def _read(path: str | os.PathLike[str]) -> Fit:
    if not user_path(path).is_file():
        raise InputError(f"{path}: there is no such file. Check the name and the folder.")
    try:
        tree, stored_format, text = read_tree(user_path(path))
        if stored_format <= FORMAT:
            return _rebuild(tree, _from_format_1(json.loads(text)) if stored_format == 1 else json.loads(text))
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is not a saved fit, or is damaged. Give a file written by Fit.save.") from error
    raise InputError(f"{path} has format {stored_format}, and this macrochem reads up to {FORMAT}. Upgrade macrochem.")


def _from_format_1(record: dict[str, Any]) -> dict[str, Any]:
    """Its priors name no calibration or ash, so those terms stay off. It wrote "passed" for an untested balance."""
    for check in record["checks"]:
        if check["message"].startswith("No measurement is left over"):
            check["passed"] = None
    return {"allowances": {"assays": {}, "values": []}, "plain_yields": [], **record}


def _rebuild(tree: xr.DataTree, record: dict[str, Any]) -> Fit:
    options = {
        name: tuple(value.items() if isinstance(value, dict) else value) if isinstance(value, dict | list) else value
        for name, value in record["options"].items()
    }
    extension = Extension()
    if added := record.get("extension"):
        groups = tree["extension"].children if "extension" in tree.children else {}
        determined = frozenset(map(tuple, added["determined"]))
        extension = Extension(determined, {name: group.to_dataset() for name, group in groups.items()})
        options["extend"] = Absent(added["name"])
    stored = tree["unconstrained_posterior"]["value"]
    fit = Fit(
        Study.from_dict(record["study"]),
        Options(**options),
        Priors.from_dict(record["priors"]),
        tuple(Estimate(**estimate) for estimate in record["estimates"]),
        tuple(Check.from_dict(check) for check in record["checks"]),
        Diagnostics(**record["diagnostics"]),
        tree["posterior"].to_dataset(),
        tree["sample_stats"].to_dataset(),
        stored.to_numpy(),
        record["versions"],
        Allowances.from_dict(record["allowances"]),
        tuple(PlainYield(**plain) for plain in record["plain_yields"]),
        extension,
    )
    # Parameters are matched by name, so terms may declare them in any order.
    position = {str(label): j for j, label in enumerate(stored["parameter"].to_numpy())}
    return replace(fit, parameters=fit.parameters[..., [position[label] for label in fit.problem.layout.labels]])
