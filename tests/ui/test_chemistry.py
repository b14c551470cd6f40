import pytest

import macrochem as mc
from macrochem.chemistry.system import system_names

from .hands import Hands


def form_of(widget):
    return next(iter(widget._forms.values()))


@pytest.mark.parametrize("name", system_names())
def test_an_edit_that_changes_nothing_keeps_the_ready_made_system(name, make):
    widget = make(mc.ChemistryWidget, name)
    form_of(widget).catabolism.value += "\n"
    assert widget.system == mc.growth_system(name)


def test_a_new_formula_rebalances_and_brings_a_source_for_a_new_element(make, shown):
    widget = make(mc.ChemistryWidget)
    form_of(widget).formula.value = "CH1.8O0.5N0.2P0.01"
    assert (
        widget.system.populations == mc.growth_system("srb-lactate", biomass_formula="CH1.8O0.5N0.2P0.01").populations
    )
    assert "phosphate" in shown(widget)


def test_a_formula_typed_into_the_anabolism_is_used(make):
    widget = make(mc.ChemistryWidget)
    form_of(widget).anabolism.value = "lactate + ammonium -> CH1.613O0.557N0.158 + bicarbonate"
    assert widget.system.populations[0].biomass.formula == "CH1.613O0.557N0.158"


def test_an_assumption_made_in_balancing_is_shown(make, shown):
    widget, typed = make(mc.ChemistryWidget), "lactate + sulfate -> acetate + bicarbonate + H2S"
    assert "Assumed" not in shown(widget)
    form_of(widget).catabolism.value = typed
    assert mc.balance(typed).note in shown(widget)


def test_a_line_is_balanced_even_while_the_system_is_not(make, shown):
    widget = make(mc.ChemistryWidget)
    form_of(widget).catabolism.value = "glucose -> ethanol + CO2\nglucose -> "
    assert widget.system is None
    assert "glucose → 2 ethanol + 2 CO₂" in shown(widget)
    widget._choice.value = "srb-lactate"
    assert widget.system.name == "srb-lactate"
    assert form_of(widget).catabolism.value.startswith("lactate")


def test_own_compounds_can_be_named(make, shown):
    widget = make(mc.ChemistryWidget, "ecoli-overflow")
    form_of(widget).catabolism.value = "glucose + O2 -> CO2\nglucose -> stuff"
    assert widget.system is None
    widget._compounds.value = "stuff = C3H6O3"
    assert "glucose → 2 " in shown(widget)
    assert widget.system.compounds == (("stuff", "C3H6O3"),)


def test_in_the_app_a_half_typed_reaction_suspends_the_result_and_keeps_the_choices(study, make):
    app = make(mc.App, study)
    app.explorer.update(cell_weight="shared")
    form = form_of(app.chemistry)
    form.formula.value = "CH1.6O("
    assert (app.data.study, app.explorer.fit) == (None, None)
    form.formula.value = "CH1.6O0.55N0.16"
    expected = mc.fit(study.with_system(study.system.with_biomass_formula("CH1.6O0.55N0.16")), cell_weight="shared")
    assert app.explorer.wait().estimates == expected.estimates
    assert form_of(app.chemistry) is form


def test_donor_and_acceptor_write_the_reactions_until_those_are_edited(make):
    widget = make(mc.ChemistryWidget)
    user = Hands(widget)
    user.set("Electron donor", "H₂")
    assert widget.system is None
    user.find("Electron acceptor", ["button"])
    user.set("Electron acceptor", "sulfate")
    assert "H₂ + 0.25 SO₄²⁻" in user.text
    assert widget.system == mc.growth_system(donor="H2", acceptor="sulfate")
    form_of(widget).catabolism.value = "H2 + CO2 -> methane"
    assert user.value("Electron donor") == "choose…"


def test_a_population_can_be_added_and_removed(make):
    widget = make(mc.ChemistryWidget)
    user = Hands(widget)
    user.set("Add a population, for a co-culture", "partner")
    assert [population.name for population in widget.system.populations] == ["first", "partner"]
    user.set("Your own formation energies", "lactate = -500")
    user.press("Remove first")
    assert (len(widget.system.populations), widget.system.formation_energies) == (1, (("lactate", -500),))


def test_a_reaction_is_dropped_by_its_button(make):
    widget = make(mc.ChemistryWidget, "yeast-glucose")
    before = widget.system.populations[0].catabolism
    Hands(widget).press("Drop this reaction")
    assert widget.system.populations[0].catabolism == before[1:]


def test_what_was_typed_outlasts_the_other_controls(make):
    widget = make(mc.ChemistryWidget)
    user = Hands(widget)
    form_of(widget).catabolism.value += "\n3 lactate -> 2 propionate + acetate + bicarbonate"
    form_of(widget).formula.value = "CH1.6O0.55N0.16"
    user.set("Title of this chemistry", "Two ways")
    user.set("Your own formation energies", "lactate = lots")
    assert (widget.system.description, len(widget.system.populations[0].catabolism)) == ("Two ways", 2)
    widget._compounds.value = "vanillin = C8H8O3"
    user.set("Electron donor", "vanillin")
    user.set("Electron acceptor", "O₂")
    assert widget.system.populations[0].biomass.formula == "CH1.6O0.55N0.16"
