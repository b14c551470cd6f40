"""Read a study from a study file, a table or a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from macrochem.chemistry.system import GrowthSystem
from macrochem.errors import InputError
from macrochem.study.keys.declared import STUDY_KEYS, Keys, check_keys, gather, system_from
from macrochem.study.keys.known_factors import known_factors, settings_from
from macrochem.study.log import Log
from macrochem.study.reading.account import covariates, describe_columns
from macrochem.study.reading.changes import from_columns
from macrochem.study.reading.column_units import settle_units
from macrochem.study.reading.constants import shared_errors, with_constants
from macrochem.study.reading.course_wells import join_sacrificed
from macrochem.study.reading.courses import from_time_course
from macrochem.study.reading.cultures import Culture, group_rows, growth_rates, label_cultures
from macrochem.study.reading.design import Design, choose_design
from macrochem.study.reading.loading import read_columns
from macrochem.study.reading.preview import Preview, preview, role_choices
from macrochem.study.reading.references import subtract_controls, subtract_feed
from macrochem.study.reading.roles import Headings
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured, measure
from macrochem.study.reading.signs import apply_uptake, check_signs
from macrochem.study.reading.steady import keep_steady_rows, steady_time
from macrochem.study.reading.unsettled import check_growth_rates, check_side_columns
from macrochem.study.study import Control, SharedError, Study, select_cultures
from macrochem.study.tables.source import Upload, file_name
from macrochem.study.wording import listed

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
    from macrochem.study.project import is_project_file  # It reads its tables through this function.
    from macrochem.study.project_file import gather_project

    keys = {"system": system, "condition": condition, "volume": volume, **keys}
    if is_project_file(source):
        return gather_project(source).read(**keys)
    given, log = gather(source, keys), Log()
    with log.gathering():
        checked = check_keys(given)
    with log.gathering():
        headings = Headings(system_from(given))
    log.stop_if_refused()
    with log.reporting():
        checked = with_constants(checked, headings)
        rows, measured, steady = _read_tables(checked, headings, log)
        design = choose_design(rows, measured, steady, checked, log)
        study = _assemble(rows, measured, design, checked, headings, log)
        study = replace(study, settings=_settings(given, study, measured, log))
    return replace(
        study,
        ash_stated="ash" in given or measured.by_carbon,
        notes=tuple(dict.fromkeys(log.notes)),
        warnings=tuple(dict.fromkeys(log.warnings)),
        edits=tuple(dict.fromkeys([*log.edits, *study.edits])),
    )


def _read_tables(keys: Keys, headings: Headings, log: Log) -> tuple[Rows, Measured, tuple[str, ...]]:
    """The rows, their measurements, and the time column of a steady state."""
    rows, columns = read_columns(keys, headings, log)
    columns, basis = settle_units(rows, columns, keys, headings, log)
    if steady := steady_time(rows, columns, basis, keys):
        rows = keep_steady_rows(rows, steady, keys, log)
    return rows, measure(rows, columns, basis, keys, headings, log), steady


def _assemble(rows: Rows, measured: Measured, design: Design, keys: Keys, headings: Headings, log: Log) -> Study:
    assert headings.system is not None
    groups = _group(rows, measured, design, keys, log)
    groups, design = join_sacrificed(rows, measured, groups, design, keys, log)
    check_side_columns(rows, measured, design, groups, keys, headings, log)
    levels = bool(design.time or keys.feed or keys.start)
    measured = apply_uptake(measured, headings.system, keys, levels, log)
    if log.blocked:
        log.stop_if_refused()
    samples = None
    shared: list[SharedError] = []
    if design.time:
        changes, samples = from_time_course(rows, measured, groups, design, keys, log)
    else:
        changes = from_columns(rows, measured, groups, design, headings.system, keys, log)
    if keys.feed:
        changes, shared = subtract_feed(changes, groups, measured.measurements, log)
    usable = np.isfinite(changes[..., 0]).any(axis=1)
    if empty := [group.title for group in compress(groups, ~usable)]:
        log.guess(f"Left out for having no change in any measurement: {listed(empty)}.")
    inoculated = usable & [group.kind == "culture" for group in groups]
    if not inoculated.any():
        raise InputError(f"{rows.tables[0].place}: no culture has both a start and an end. Fill in the missing half.")
    controls: tuple[Control, ...] = ()
    if keys.control:
        used = list(compress(groups, usable))
        changes[usable], controls = subtract_controls(changes[usable], used, measured.measurements, log)
    cultures = list(compress(groups, inoculated))
    values, halfwidths, variances = np.moveaxis(changes[inoculated], -1, 0)
    labels, conditions = label_cultures(cultures), tuple(culture.condition for culture in cultures)
    others, factors = covariates(rows, measured, design, cultures)
    study = Study(
        system=headings.system,
        measurements=measured.measurements,
        cultures=labels,
        culture_conditions=conditions,
        values=values,
        name=keys.name or _default_name(keys.data[0].source),
        condition_name=", ".join(design.condition) or "condition",
        basis=measured.basis.name,
        halfwidths=np.where(np.isfinite(values), halfwidths, 0.0),
        covariates=others,
        controls=controls,
        ash=keys.ash,
        columns=describe_columns(rows, measured, design, keys, log),
        credit=keys.credit,
        yield_unit=keys.yield_unit,
        simulated=frozenset(labels if keys.simulated else ()),
        sds=np.sqrt(np.where(np.isfinite(values) & (variances > 0), variances, np.nan)),
        shared_errors=(*shared, *shared_errors(measured, conditions, keys, log)),
        factors=factors,
        growth_rates=growth_rates(cultures, measured.growth_rates, rows),
        samples=samples and samples.select(inoculated, np.ones(values.shape[1], dtype=bool)),
    )
    study = select_cultures(study, np.ones(len(cultures), dtype=bool))
    with log.gathering(blocking=False):
        study = study.without(keys.leave_out)
    check_signs(study, measured, keys, levels, log)
    check_growth_rates(study, log)
    return study


def _group(rows: Rows, measured: Measured, design: Design, keys: Keys, log: Log) -> list[Culture]:
    filled = np.any([np.isfinite(series.values) for series in measured.series if not series.stated], axis=0)
    if not design.merged and not filled.all():
        log.note(f"Skipped for having no measurement: {listed(map(rows.at, np.flatnonzero(~filled).tolist()), 3)}.")
    return group_rows(rows, design, keys, filled, log)


def _settings(given: Mapping[str, Any], study: Study, measured: Measured, log: Log) -> dict[str, Any]:
    kinds = {measurement.kind for measurement in study.measurements}
    for factor, key in known_factors(given).items():
        if (kind := {"cell_weight": "cells", "od_factor": "od"}[factor]) not in kinds:
            raise InputError(f'{key}: "{kind}" is not measured, so there is nothing to convert. Leave {key} out.')
    litres = 1.0 if measured.basis.per == "litre" or "od_factor" not in given else measured.basis.litres
    if litres is None:
        raise InputError('od_factor: it is per litre, and the compounds are not. Set volume, such as "3 mL".')
    settings, notes = settings_from(given, float(litres))
    log.notes += notes
    return settings


def _default_name(source: object) -> str:
    return Path(file_name(source)).stem if isinstance(source, str | os.PathLike | Upload) else "study"
