"""Published measurements as studies. The files stay outside the project, in ../shared/data."""

import json
import tomllib
from functools import partial
from pathlib import Path

import pytest

from macrochem.study.read import read_study

BACTEROIDES_TABLES = ("glucose", "pyruvate", "succinate", "acetate", "lactate", "formate", "live", "od")

BACTEROIDES = """
name = "Bacteroides thetaiotaomicron"
condition = "experiment"
culture = "replicate"
time = "time"
window = [0, 16]
where = {experiment = "btri"}
# The header in pyruvate.tsv says glucose.
columns = {live = "cells", "pyruvate.tsv: glucose" = "pyruvate"}
units = {compounds = "mM", cells = "1e5 cells/µL"}
substrate = "glucose"
catabolism = [
    "glucose + CO2 -> 1 succinate + 1 acetate + 1 formate",
    "3 glucose + 2 CO2 -> 4 succinate + 2 acetate",
    "glucose -> lactate",
    "pyruvate -> acetate + formate",
    "3 pyruvate -> 1 succinate + 2 acetate + CO2",
]
anabolism = "glucose + ammonium -> biomass + CO2"
"""

ECOLI = """
name = "E. coli, Keio collection"
system = "ecoli-overflow"
condition = "experiments"
time = "time"
columns = {X = "dry_weight"}
units = {compounds = "mM", dry_weight = "g/L"}
"""

YEAST = """
name = "Yeast chemostat"
system = "yeast-glucose"
condition = "D"
uptake = "positive"
units = {compounds = "mmol/g/h"}
"""

LACTIS = """
name = "L. lactis chemostats"
system = "lactic-fermentation"
condition = "strain"
culture = ["reactor", "sample"]
feed = {reactor = "feed"}
units = {compounds = "mM"}
"""


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("The published data sets are not in ../shared/data.")
    return folder


@pytest.fixture(scope="session")
def study_factory(tmp_path_factory):
    """Make a function that reads these tables through this study file, with keywords overriding it."""

    def factory(text, *tables):
        path = tmp_path_factory.mktemp("study") / "study.toml"
        path.write_text(f"data = {json.dumps([str(table) for table in tables])}\n{text}", encoding="utf-8")
        return partial(read_study, path)

    return factory


@pytest.fixture(scope="session")
def bacteroides(shared_data, study_factory):
    """Three cultures over 0 to 16 h, with biomass from glucose. The yield is per glucose."""
    tables = [shared_data / "bacteroides-batch" / f"{name}.tsv" for name in BACTEROIDES_TABLES]
    return study_factory(BACTEROIDES, *tables)


@pytest.fixture(scope="session")
def ecoli(shared_data, study_factory):
    """198 runs, each its own condition."""
    return study_factory(ECOLI, shared_data / "ecoli-batch-keio" / "dataset.txt")


@pytest.fixture(scope="session")
def yeast_file(shared_data, study_factory):
    """Ten dilution rates, from the specific rates alone. The weighed yields are the covariate "Yield"."""
    return study_factory(YEAST, shared_data / "yeast-chemostat" / "chemostatData.txt")


def lactis_table(shared_data):
    """The HPLC export, joined to dry weights from the filters' weights before and after. The scoreboard uses it too."""
    import pandas as pd

    folder = shared_data / "lactis-chemostat"
    hplc = pd.read_csv(next(folder.glob("*_clean.tsv")), sep="\t")
    # One injection of each feed bottle is kept; water blanks and other bottles drop out.
    names = hplc["Sample name"].str.replace(r"CDMpc_(bottle2|chembottle)_m1", "feed_m1", regex=True)
    labels = names.str.extract(r"_(?P<strain>WT|ccpa)_(?P<reactor>R\d|feed)_(?P<sample>\w+)")
    samples = labels.join(hplc.filter(like="_Conc")).dropna(subset="strain")

    weights = []
    for strain in ("WT", "ccpa"):
        filters = pd.read_csv(next(folder.glob(f"*_dry_weights_{strain}.txt")), sep="\t", index_col=[1, 0])
        grams_per_litre = (filters.loc["post_mg"] - filters.loc["pre_mg"]) / filters.loc["volume_mL"]
        long = grams_per_litre.reset_index().melt("reactor", var_name="sample", value_name="dry_weight (g/L)")
        weights.append(long.assign(strain=strain))
    return samples.merge(pd.concat(weights), how="left")


@pytest.fixture(scope="session")
def lactis(shared_data, study_factory, tmp_path_factory):
    """Two strains, a row for each sample, with biomass from glucose. The sixth WT samples have no dry weight."""
    table = tmp_path_factory.mktemp("lactis") / "lactis.csv"
    lactis_table(shared_data).to_csv(table, index=False)
    return study_factory(LACTIS, table)


@pytest.fixture
def published(shared_data):
    """Read one of the study files in tests/data/published, whose paths are relative to the shared data."""

    def read(name):
        path = Path(__file__).parent / "data" / "published" / f"{name}.toml"
        text = path.read_text(encoding="utf-8")
        assert len(text.splitlines()) <= 25
        data = tomllib.loads(text)["data"]
        study = read_study(path, data=shared_data / (data if isinstance(data, str) else data[0]["file"]))
        assert study.warnings == ()
        return study

    return read
