"""A fit as one netCDF file: ArviZ's groups, and the rest as JSON in an attribute. Nothing is pickled."""

from __future__ import annotations

import json
import os
from pathlib import Path

from macrochem.errors import InputError
from macrochem.files import atomic_path
from macrochem.model.diagnostics import Diagnostics
from macrochem.model.fit import Check, Fit
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.quantities import Estimate
from macrochem.study.study import Study

FORMAT = 1


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    record = {
        "study": fit.study.to_dict(),
        "options": fit.options.keywords(),
        "priors": fit.priors.to_dict(),
        "versions": dict(fit.versions),
        **fit.to_dict(),
    }
    tree = fit.datatree.copy()
    tree.attrs = {"macrochem_format": FORMAT, "macrochem": json.dumps(record)}
    encoding = {node.path: {name: {"zlib": True} for name in node.data_vars} for node in tree.leaves}
    with atomic_path(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote."""
    import xarray as xr

    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file. Check the name and the folder.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        stored_format = int(tree.attrs["macrochem_format"])
        if stored_format <= FORMAT:
            record = json.loads(tree.attrs["macrochem"])
            options = record["options"]
            return Fit(
                Study.from_dict(record["study"]),
                Options(**{**options, "drop": tuple(options["drop"]), "prior": tuple(options["prior"].items())}),
                Priors.from_dict(record["priors"]),
                tuple(Estimate(**estimate) for estimate in record["estimates"]),
                tuple(Check(**check) for check in record["checks"]),
                Diagnostics(**record["diagnostics"]),
                tree["posterior"].to_dataset(),
                tree["sample_stats"].to_dataset(),
                tree["unconstrained_posterior"]["value"].to_numpy(),
                record["versions"],
            )
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is not a saved fit, or is damaged. Give a file written by Fit.save.") from error
    raise InputError(f"{path} has format {stored_format}, and this macrochem reads up to {FORMAT}. Upgrade macrochem.")
