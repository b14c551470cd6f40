"""The steps from a study's keys to the study."""

import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from macrochem.chemistry.yield_bases import find_unit
from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys, check_keys, gather, system_from
from macrochem.study.keys.known_factors import known_factors, settings_from
from macrochem.study.ledger.gas_columns import Separated, separate
from macrochem.study.ledger.settle import settle, unread_compounds
from macrochem.study.log import Log
from macrochem.study.reading.account import covariates, describe_columns
from macrochem.study.reading.column_units import settle_units
from macrochem.study.reading.constants import shared_errors, with_constants
from macrochem.study.reading.course_wells import join_sacrificed
from macrochem.study.reading.coverage import check_coverage
from macrochem.study.reading.cultures import Culture, group_rows, growth_rates, label_cultures
from macrochem.study.reading.design import Design, choose_design
from macrochem.study.reading.loading import join_columns, open_columns
from macrochem.study.reading.measuring import measure
from macrochem.study.reading.roles import Headings
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.reading.signs import apply_uptake, check_signs
from macrochem.study.reading.steady import keep_steady_rows, steady_time
from macrochem.study.reading.unsettled import check_growth_rates, check_side_columns
from macrochem.study.study import Study, select_cultures
from macrochem.study.tables.source import Upload, file_name
from macrochem.study.wording import listed


def study_from(source: object, keywords: Mapping[str, Any]) -> Study:
    """As `read_study`, for anything but a project file."""
    given, log = gather(source, keywords), Log()
    with log.gathering():
        checked = check_keys(given)
    with log.gathering():
        headings = Headings(system_from(given))
    log.stop_if_refused()
    with log.reporting():
        checked = with_constants(checked, headings)
        separated = separate(*open_columns(checked, headings, log), checked, log)
        rows, measured, steady = _read_samples(separated, checked, headings, log)
        design = choose_design(rows, measured, steady, checked, log)
        study = _assemble(rows, measured, separated, design, checked, headings, log)
        if checked.yield_unit:
            find_unit(study.system, checked.yield_unit, "yield_unit")
        study = replace(study, settings=_settings(given, study, measured, log))
    return replace(
        study,
        ash_stated="ash" in given or measured.by_carbon,
        notes=tuple(dict.fromkeys(log.notes)),
        warnings=tuple(dict.fromkeys(log.warnings)),
        edits=tuple(dict.fromkeys([*log.edits, *study.edits])),
    )


def _read_samples(
    separated: Separated, keys: Keys, headings: Headings, log: Log
) -> tuple[Rows, Measured, tuple[str, ...]]:
    """The rows, their measurements, and the time column of a steady state."""
    rows, columns = join_columns(separated.tables, separated.columns, keys, headings, log)
    columns, basis = settle_units(rows, columns, keys, headings, log)
    if steady := steady_time(rows, columns, basis, keys):
        rows = keep_steady_rows(rows, steady, keys, log)
    unread = unread_compounds(separated, keys, headings)
    return rows, measure(rows, columns, unread, basis, keys, headings, log), steady


def _assemble(
    rows: Rows, measured: Measured, separated: Separated, design: Design, keys: Keys, headings: Headings, log: Log
) -> Study:
    assert headings.system is not None
    groups = _group(rows, measured, design, keys, log)
    groups, design = join_sacrificed(rows, measured, groups, design, keys, log)
    check_side_columns(rows, measured, design, groups, keys, headings, log)
    levels = bool(design.time or keys.feed or keys.start)
    measured = apply_uptake(measured, headings.system, keys, levels, log)
    if log.blocked:
        log.stop_if_refused()
    settled = settle(rows, measured, separated, groups, design, keys, headings, log)
    cultures = list(compress(groups, settled.inoculated))
    values, halfwidths, variances = np.moveaxis(settled.changes, -1, 0)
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
        controls=settled.controls,
        ash=keys.ash,
        columns=separated.describe(describe_columns(rows, measured, design, keys, log)),
        credit=keys.credit,
        yield_unit=keys.yield_unit,
        simulated=frozenset(labels if keys.simulated else ()),
        sds=np.sqrt(np.where(np.isfinite(values) & (variances > 0), variances, np.nan)),
        shared_errors=shared_errors(measured, conditions, settled.shared_errors, keys, log),
        factors=factors,
        growth_rates=growth_rates(cultures, measured.growth_rates, rows),
        samples=settled.samples,
        ledger=settled.ledger,
        methods=settled.methods,
    )
    study = select_cultures(study, np.ones(len(cultures), dtype=bool))
    with log.gathering(blocking=False):
        study = study.without(keys.leave_out)
    check_signs(study, measured, keys, levels, log)
    check_growth_rates(study, log)
    check_coverage(study, log)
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
