"""The file of a saved fit: ArviZ's groups, and the rest as JSON in an attribute. Nothing is pickled."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

from macrochem.files import atomic_path

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 3


def write_tree(groups: dict[str, xr.Dataset], record: dict[str, Any], path: str | os.PathLike[str]) -> None:
    import xarray as xr

    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {"macrochem_format": FORMAT, "macrochem": json.dumps(record)}
    encoding = {node.path: {name: {"zlib": True} for name in node.data_vars} for node in tree.leaves}
    with atomic_path(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def read_tree(path: str | os.PathLike[str]) -> tuple[xr.DataTree, int, str]:
    """The groups, the format, and the JSON."""
    import xarray as xr

    with xr.open_datatree(path, engine="h5netcdf") as opened:
        tree = opened.load()
    return tree, int(tree.attrs["macrochem_format"]), tree.attrs.get("macrochem", "")
