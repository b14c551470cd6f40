"""Read a study from a study file, a table or a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from macrochem.chemistry.system import GrowthSystem
from macrochem.study.assemble import study_from
from macrochem.study.keys.declared import STUDY_KEYS
from macrochem.study.project import is_project_file
from macrochem.study.project_file import gather_project
from macrochem.study.reading.preview import Preview, preview, role_choices
from macrochem.study.study import Study
from macrochem.study.tables.source import Upload

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["STUDY_KEYS", "Preview", "Upload", "preview", "read_study", "role_choices"]

type Source = str | os.PathLike[str] | Upload | pd.DataFrame


def read_study(
    source: Source | Mapping[str, Any] | Sequence[Source | Mapping[str, Any]],
    *,
    system: str | Mapping[str, Any] | GrowthSystem | None = None,
    condition: str | Sequence[str] | None = None,
    volume: str | None = None,
    **keys: Any,
) -> Study:
    """Read a `.toml` study file, a table or workbook, a DataFrame or an `Upload`, or a list of tables to join.

    The keywords are the keys of a study file (docs/study-file.md) and override the file's; None means not given.
    Nothing is assumed silently: `Study.columns` says what became of each column, `Study.notes` lists every
    assumption, `Study.warnings` what may have been misread, and what stays ambiguous raises one `InputError` with a
    line for each problem.
    """
    keys = {"system": system, "condition": condition, "volume": volume, **keys}
    if is_project_file(source):
        return gather_project(source).read(**keys)
    return study_from(source, keys)
