"""Results to draw, made once."""

from dataclasses import replace

import pytest

import macrochem as mc

AWKWARD = ("</script><b>x", "{{< env HOME >}}", "=1+1", 'a.b[0]\\"')


@pytest.fixture(scope="session")
def fit():
    return mc.fit(mc.example("scenario2"))


@pytest.fixture(scope="session")
def shared(fit):
    return mc.fit(fit.study, cell_weight="shared")


@pytest.fixture(scope="session")
def unidentified(fit):
    return mc.fit(fit.study, drop=fit.study.measurement_names[1:])


@pytest.fixture(scope="session")
def coculture():
    return mc.fit(mc.example("syntrophy"))


@pytest.fixture(scope="session")
def trend(fit):
    return mc.predict(mc.fit(fit.study, biomass_yield="trend"), [0, 5, 12.5, 25, 30])


@pytest.fixture(scope="session")
def comparison(fit):
    return mc.compare(fit.study)


@pytest.fixture(scope="session")
def sensitivity(fit):
    return mc.sensitivity(mc.fit(fit.study, drop=["cells"]))


@pytest.fixture(scope="session")
def plan(fit):
    assays = [["lactate", "acetate"], ["lactate", "cells"]]
    return mc.plan(fit, precision=0.05, replicates=(2, 6), assays=assays, costs={"culture": 2}, simulations=4)


@pytest.fixture(scope="session")
def regression(fit, comparison):
    """Put together by hand, since Bambi takes long to compile."""
    from macrochem.analysis.classical.regression import Coefficient, Regression

    terms = (
        Coefficient("yield ~ temperature", "Intercept", 0.36, 0.03, 0.31, 0.41),
        Coefficient("yield ~ temperature", "temperature", -0.011, 0.002, -0.014, -0.008),
    )
    return Regression("acetate", mc.direct_yields(fit.study)[:15], terms, comparison.models, "A verdict.", ())


@pytest.fixture(scope="session")
def awkward():
    """A fit whose every name means something in HTML, Quarto, a spreadsheet or a Vega expression."""
    study = mc.scenario("scenario1", conditions=AWKWARD, biomass_yield=(0.1, 0.15, 0.2, 0.25), condition=AWKWARD[3])
    return mc.fit(replace(study, name=AWKWARD[0]))
