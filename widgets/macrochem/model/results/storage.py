"""Open a saved fit of any format."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from macrochem.errors import InputError
from macrochem.files import user_path
from macrochem.model.faults.kinds import Explanation
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.extension import Absent, Extension
from macrochem.model.results.fit import Check, Fit, PlainYield
from macrochem.model.results.netcdf import FORMAT, read_tree
from macrochem.model.results.quantities import Estimate
from macrochem.model.results.variables import storable, variables
from macrochem.model.sampling.diagnostics import Diagnostics
from macrochem.model.variant import Variant, released_variant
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
            record = json.loads(text)
            for migrate in (_from_format_1, _from_format_2)[stored_format - 1 :]:
                record = migrate(record)
            return _rebuild(tree, record)
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is not a saved fit, or is damaged. Give a file written by Fit.save.") from error
    raise InputError(f"{path} has format {stored_format}, and this macrochem reads up to {FORMAT}. Upgrade macrochem.")


def _from_format_1(record: dict[str, Any]) -> dict[str, Any]:
    """Its priors name no calibration or ash, so those terms stay off. It wrote "passed" for an untested balance."""
    for check in record["checks"]:
        if check["message"].startswith("No measurement is left over"):
            check["passed"] = None
    return {"allowances": {"assays": {}, "values": []}, "plain_yields": [], **record}


def _from_format_2(record: dict[str, Any]) -> dict[str, Any]:
    """Its screen for gross errors gave one account of the data, with no probability."""
    return record | {
        "explanations": [{"probability": 1.0, "faults": [], "allowances": record["allowances"], "readings": {}}]
    }


def _variant(study: Study, options: Options, priors: dict[str, Any]) -> Variant:
    if "variant" in priors:
        return Variant(**priors["variant"])
    return released_variant(study, options, priors.get("format", 1), priors.get("even", False))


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
    study, chosen = Study.from_dict(record["study"]), Options(**options)
    fit = Fit(
        study=study,
        options=chosen,
        priors=Priors.from_dict(record["priors"], _variant(study, chosen, record["priors"])),
        explanations=tuple(map(Explanation.from_dict, record["explanations"])),
        estimates=tuple(Estimate(**estimate) for estimate in record["estimates"]),
        checks=tuple(Check.from_dict(check) for check in record["checks"]),
        diagnostics=Diagnostics(**record["diagnostics"]),
        posterior=tree["posterior"].to_dataset(),
        sample_stats=tree["sample_stats"].to_dataset(),
        parameters=stored.to_numpy(),
        versions=record["versions"],
        plain_yields=tuple(PlainYield(**plain) for plain in record["plain_yields"]),
        extension=extension,
    )
    # Parameters are matched by name, so terms may declare them in any order.
    position = {str(label): j for j, label in enumerate(stored["parameter"].to_numpy())}
    return replace(fit, parameters=fit.parameters[..., [position[label] for label in fit.problem.layout.labels]])
