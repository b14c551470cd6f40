import numpy as np
import pytest

from macrochem.chemistry.redox import CARBON_SOURCES, NITROGEN_SOURCES, acceptors, donors
from macrochem.chemistry.system import GrowthSystem, growth_system, system_names, system_titles
from macrochem.errors import InputError


def changes(system):
    """Each reaction by pool, without water and protons."""
    (population,) = system.populations
    return [
        {s.pool: float(amount) for s, amount in reaction.terms if s.pool not in ("H2O", "H+")}
        for reaction in (*population.catabolism, population.anabolism)
    ]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("srb-lactate", {"donor": "sodium lactate", "acceptor": "sulfate", "donor_product": "acetate"}),
        ("srb-hydrogen", {"donor": "H2", "acceptor": "sulfate"}),
        ("srb-acetate", {"donor": "acetate", "acceptor": "sulfate"}),
        ("denitrification", {"donor": "acetate", "acceptor": "nitrate"}),
        ("ammonia-oxidation", {"donor": "NH3", "acceptor": "O2"}),
        ("nitrite-oxidation", {"donor": "nitrite", "acceptor": "O2"}),
        ("acetogenesis", {"donor": "H2", "acceptor": "CO2", "acceptor_product": "acetate"}),
        ("methanogen-hydrogen", {"donor": "H2", "acceptor": "HCO3-"}),
        ("methanogen-acetate", {"donor": "acetate", "donor_product": "methane"}),
        ("sulfur-oxidation", {"donor": "thiosulfate", "acceptor": "O2"}),
        ("sulfide-oxidation", {"donor": "H2S", "acceptor": "O2", "donor_product": ["sulfate", "S0"]}),
        ("iron-reduction", {"donor": "acetate", "acceptor": "Fe(III)"}),
        ("yeast-anaerobic", {"donor": "glucose", "donor_product": ["ethanol", "glycerol", "CO2"]}),
        (
            "yeast-glucose",
            {"donor": "glucose", "acceptor": "O2", "donor_product": ["CO2", "ethanol", "acetate", "glycerol"]},
        ),
    ],
)
def test_half_reactions_give_what_balancing_the_typed_reactions_gives(name, keys):
    assert changes(growth_system(**keys)) == changes(growth_system(name))


@pytest.mark.parametrize(
    ("donor", "acceptor", "product", "expected"),
    [
        ("butyrate", "H+", "acetate", {"butyrate": -1, "acetate": 2, "H2": 2}),
        ("propionate", "H+", "acetate", {"propionate": -1, "acetate": 1, "CO2": 1, "H2": 3}),
        ("ammonium", "nitrite", "N2", {"ammonium": -1, "nitrite": -1, "N2": 1}),
        ("formate", "fumarate", None, {"formate": -1, "fumarate": -1, "CO2": 1, "succinate": 1}),
        ("thiosulfate", "thiosulfate", None, {"thiosulfate": -1, "sulfate": 1, "sulfide": 1}),
    ],
)
def test_textbook_catabolism(donor, acceptor, product, expected):
    assert changes(growth_system(donor=donor, acceptor=acceptor, donor_product=product))[0] == expected


def test_every_choice_of_the_menus_gives_a_system_that_can_be_stored():
    choices = [
        *({"donor": d, "donor_product": p, "acceptor": "O2"} for d, products in donors().items() for p in products),
        *({"donor": "H2", "acceptor": a, "acceptor_product": p} for a, ps in acceptors().items() for p in ps[:3]),
        *({"donor": "H2", "acceptor": "O2", "carbon_source": source} for source in CARBON_SOURCES),
        *({"donor": d, "acceptor": "O2", "nitrogen_source": n} for n in NITROGEN_SOURCES for d in ("H2", "ethanol")),
    ]
    choices += [{"donor": "H2O", "acceptor": "CO2", "nitrogen_source": source} for source in NITROGEN_SOURCES]
    for keys in choices:
        keys |= {"acceptor": "CO2"} if keys["donor"] == "H2O" else {}
        system = growth_system(**keys | ({"donor": "formate"} if keys["acceptor"] == "H+" else {}))
        assert GrowthSystem.from_dict(system.to_dict()) == system


def test_sources_change_only_the_anabolism_of_a_ready_made_system():
    *catabolism, anabolism = changes(growth_system("ecoli-overflow", nitrogen_source="nitrate"))
    assert catabolism == changes(growth_system("ecoli-overflow"))[:-1]
    # Biomass holds 4.2 electrons, and its 0.2 N take 8 more each.
    assert (anabolism["nitrate"], anabolism["glucose"]) == pytest.approx((-0.2, -5.8 / 24))
    assert changes(growth_system("srb-hydrogen", carbon_source="acetate"))[-1]["acetate"] == -0.5


def test_a_co_culture_from_donors():
    fermenter = {"donor": "lactate", "donor_product": "acetate", "acceptor": "H+"}
    system = growth_system(populations={"fermenter": fermenter, "methanogen": {"donor": "H2", "acceptor": "CO2"}})
    assert [population.catabolism[0].coefficient("H2") for population in system.populations] == [2, -1]


@pytest.mark.parametrize("name", system_names())
def test_no_ready_made_reaction_is_a_sum_of_others(name):
    system = growth_system(name)
    for population in system.populations:
        matrix = [[r.coefficient(species.pool) for species in system.species] for r in population.catabolism]
        assert np.linalg.matrix_rank(matrix) == len(matrix)


def test_titles():
    assert list(system_titles()) == list(system_names())
    assert len(set(system_titles().values())) == len(system_names())
    assert growth_system("srb-lactate", biomass_formula="C5H7O2N").title == "Sulfate reducers on lactate"
    assert growth_system("srb-lactate", catabolism="lactate + O2 -> CO2").title == "Growth on lactate"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"donor": "glucose"}, "nothing takes the electrons"),
        ({"acceptor": "O2"}, "needs the electron donor"),
        ({"donor": "O2", "acceptor": "H2"}, "Give acceptor_product"),
        ({"donor": "nitrate", "donor_product": "N2", "acceptor": "O2"}, "gives no electrons"),
        ({"donor": "H2", "acceptor": "sulfide", "acceptor_product": "sulfate"}, "takes no electrons"),
        ({"donor": "acetate", "acceptor": "O2", "donor_product": "sulfate"}, "no donor can become sulfate"),
        ({"donor": "acetate", "acceptor": "CO2", "acceptor_product": "acetate"}, "nothing changes"),
        ({"donor": "acetate", "acceptor": "O2", "nitrogen_source": "sulfate"}, "holds no nitrogen"),
        ({"donor": "acetate", "catabolism": "acetate -> CH4 + CO2"}, "Keep one"),
        ({"donor": "acetate", "acceptor": "ammonium sulfate"}, "ammonium or sulfate"),
        ({"donor": 3}, "not text"),
        ({"donor": "lactat"}, 'Did you mean "lactate"'),
    ],
)
def test_bad_couples_are_refused_with_their_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        growth_system(**keys)
