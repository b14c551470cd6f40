"""Fit every published culture set in ../shared/data, and set our figures beside the plain and the published ones.

Exits 1 if a listed figure is missed with no warning that names the cause. The figures, their tolerances and the
warnings that would explain a miss are in field_chemostats.py and field_batches.py.
"""

from __future__ import annotations

import argparse
import sys

import field_batches as batches
import field_chemostats as chemostats
import pandas as pd
from common import RESULTS
from field_reading import DATA
from field_scoring import Options

import macrochem as mc

# No set is a blind test. These were being fitted while the priors and the sampler were tuned.
TUNED_WITH = {
    "yeast-chemostat": chemostats.yeast_chemostat,
    "lactis-chemostat": chemostats.lactis_chemostat,
    "methanogen-chemostats": chemostats.methanogen_chemostats,
    "ecoli-chemostat-summary": chemostats.ecoli_chemostat_summary,
    "ecoli-chemostat": chemostats.ecoli_chemostat,
    "yeast-maintenance": chemostats.yeast_maintenance,
    "bacteroides-batch": batches.bacteroides_batch,
    "syngas-reactor": batches.syngas_reactor,
    "gut-isolates": batches.gut_isolates,
}
# The listed answers of the others were known during development too.
SETS = {
    **TUNED_WITH,
    "rhodotorula-chemostat": chemostats.rhodotorula_chemostat,
    "yeast-chemostats-compiled": chemostats.yeast_chemostats_compiled,
    "formate-flasks": batches.formate_flasks,
    "ecoli-batch-keio": batches.ecoli_batch_keio,
    "ecoli-dha": batches.ecoli_dha,
    "streptomyces-batch": batches.streptomyces_batch,
    "yeast-fed-batch": batches.yeast_fed_batch,
    "nitrate-reducers": batches.nitrate_reducers,
}


def score(name: str, options: Options) -> pd.DataFrame:
    in_view = "tuning" if name in TUNED_WITH else "answers"
    return pd.DataFrame({"set": name, **row, "in_view": in_view} for row in SETS[name](options))


def save(table: pd.DataFrame) -> None:
    """Replace the saved rows of this set, and keep those of the others."""
    path = RESULTS / "field.csv"
    saved = pd.read_csv(path) if path.exists() else table.head(0)
    merged = pd.concat([saved[saved["set"].isin(SETS.keys() - set(table["set"]))], table])
    merged = merged.sort_values("set", key=lambda names: names.map(list(SETS).index), kind="stable")
    merged.drop(columns="tolerance").to_csv(path, index=False, float_format="%.4g")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SETS, default=SETS, metavar="SET", help="any of %(choices)s")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="sample only 2 chains of 250 draws")
    mode.add_argument("--save", action="store_true", help="replace these sets' rows in results/field.csv")
    given = parser.parse_args(arguments)
    if not DATA.is_dir():
        parser.error(f"The published data sets are not in {DATA}.")

    options = {"draws": 250, "chains": 2} if given.quick else {}
    mc.fit(mc.example("scenario1"), **options)  # So that the first set's time leaves out the imports.
    tables = []
    for name in dict.fromkeys(given.only):
        tables.append(score(name, options))
        shown = tables[-1].drop(columns=["set", "in_view"])
        print(f"\n{name}\n{shown.to_string(index=False, na_rep='', float_format='{:.3g}'.format)}", flush=True)
        if given.save:
            save(tables[-1])
    table = pd.concat(tables)
    agree, warned, missed = ((table["agrees"] == verdict).sum() for verdict in ("yes", "warned", "no"))
    print(f"\nOf {len(table)} figures, {agree} agree. Missed with a warning of the cause: {warned}; without: {missed}.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
