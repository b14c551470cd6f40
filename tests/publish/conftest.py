from dataclasses import replace

import pytest

import macrochem as mc


@pytest.fixture(scope="session")
def fit():
    return mc.fit(mc.example("scenario1"), seed=7)


@pytest.fixture(scope="session")
def awkward():
    """A study whose names are markup."""
    names = ("</script><b>x", "{{< env HOME >}}", "`{python} 6*7` @a $x$")
    study = mc.scenario("scenario1", conditions=names, biomass_yield=(0.1, 0.2, 0.3), condition="<i>{{< env HOME >}}")
    return replace(study, name="{{< env HOME >}} </title><b>x", notes=("# {{< env HOME >}} <b>note",))
