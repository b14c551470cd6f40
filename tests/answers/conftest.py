from functools import cache
from pathlib import Path

import pytest

import macrochem as mc

CASES = Path(__file__).parents[1] / "data" / "answers"


@pytest.fixture(scope="session")
def case():
    """The fit of a study file in tests/data/answers, made once."""

    @cache
    def fitted(name, **keys):
        return mc.fit(mc.read_study(CASES / f"{name}.toml", **keys), draws=500, chains=2)

    return fitted
