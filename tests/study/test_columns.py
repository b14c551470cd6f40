"""Roles, units, signs and conditions."""

import pytest

from macrochem.errors import InputError


def on_basis(study, name):
    m = study.find_measurement(name)
    return study.values[0, m] * study.measurements[m].to_basis


@pytest.mark.parametrize(
    ("header", "millimolar"),
    [
        ("acetate", 1),
        ("acetate (M)", 1000),
        ("Acetate [µmol L⁻¹]", 0.001),
        ("acetate_uM", 0.001),
        ("acetate/mM", 1),
        ("acetate_mg_per_L", 1 / 59.044),
        ("acetate (g/L)", 1000 / 59.044),
        ("acetic acid (g/L)", 1000 / 60.052),
        ("acetate (mg C/L)", 1 / 12.011 / 2),
        ("acetate (C-mmol/L)", 0.5),
        ("Δ acetate (mmol)", 1 / 0.004),
    ],
)
def test_compounds_are_converted_to_millimolar(read, header, millimolar):
    study = read(f"lactate (mM),{header}\n-30,1\n", volume="4 mL")
    assert study.measurement_names == ("lactate", "acetate")
    assert study.values[0, 1] == pytest.approx(millimolar, rel=1e-4)


@pytest.mark.parametrize(
    ("header", "per_litre"),
    [
        ("cells", 250),
        ("cells/mL", 1e3),
        ("cells (1e5 cells/µL)", 1e11),
        ("Cell count (×10⁶ mL⁻¹)", 1e9),
        ("cells / 10^9", 2.5e11),
        ("dry weight (mg)", 0.25),
        ("CDW (mg/L)", 0.001),
    ],
)
def test_biomass_is_brought_to_the_litre(read, header, per_litre):
    study = read(f"lactate,{header}\n-30,1\n", volume="4 mL")
    assert on_basis(study, study.measurement_names[1]) == pytest.approx(per_litre)


def test_counts_stay_per_vial_and_assumed_units_are_noted(read):
    study = read("lactate,cells\n-30,3e9\n", volume="3mL")
    assert study.values.tolist() == [[-30, 3e9]]
    assert [(m.unit, m.readings) for m in study.measurements] == [("mM", 2), ("cells/vial", 1)]
    assert "read as mM" in study.notes[0]
    assert "read as cells/vial" in study.notes[1]


def test_amounts_need_no_volume(read):
    study = read("lactate (µmol),cells\n-90,3e9\n")
    assert (study.basis, on_basis(study, "lactate"), on_basis(study, "cells")) == ("mmol", pytest.approx(-0.09), 3e9)


def test_counts_of_each_population_are_told_apart(read):
    study = read(
        "lactate,cells,cells_fermenter,Methanogen cells\n-30,3,2,1\n", system="syntrophy-lactate", volume="1 L"
    )
    assert study.measurement_names[1:] == ("cells", "cells_fermenter", "cells_methanogen")
    assert [m.population for m in study.measurements[1:]] == [None, "fermenter", "methanogen"]


def test_keys_correct_roles_and_units(read):
    study = read(
        "before,after,acetate (M),X\n30,1,27,2\n",
        columns={"before": "lactate_start", "after": "lactate_end", "X": "od"},
        units={"compounds": "µM", "acetate": "mM"},
    )
    assert study.values.tolist() == [pytest.approx([-0.029, 27, 2])]


def test_every_column_is_accounted_for_and_unused_ones_are_covariates(read):
    study = read(
        "Temperature (°C),strain,lactate,lactate_sd,pyruvate,acetat\n5,wt,-30,1,2,27\n", condition="temperature"
    )
    assert [column.role for column in study.columns] == ["condition", "ignored", "lactate", "sd", *["ignored"] * 2]
    assert "none of the system's reactions" in study.columns[4].note
    assert any('Did you mean "acetate"' in note for note in study.notes)
    assert (study.covariates["temperature"], study.covariates["strain"]) == ((5.0,), ("wt",))


def test_known_errors_are_in_the_measurements_unit(read):
    errors = {"compounds": "150 µM", "sulphate": "0.1 mM + 2%", "cells": "1e+6 cells/mL", "od": 0.01}
    study = read("lactate,sulfate,cells,od\n-30,-13,3e9,1\n", volume="3 mL", errors=errors)
    assert [m.absolute_error for m in study.measurements] == pytest.approx([0.15, 0.1, 3e6, 0.01])
    assert [m.relative_error for m in study.measurements] == [None, 0.02, None, None]


def test_amounts_consumed_become_negative_by_key_or_by_header(read):
    expected = [[-30, -13, 27]]
    assert read("lactate,sulfate,acetate\n30,13,27\n", uptake="positive").values.tolist() == expected
    assert read("lactate consumed,sulfate used,acetate produced\n30,13,27\n").values.tolist() == expected


def test_substrate_may_rise_when_the_signs_are_declared(read):
    assert read("lactate\n3\n", uptake="negative").values.tolist() == [[3]]


def test_several_columns_make_one_condition(read):
    study = read("strain,T,lactate\nwt,5,-30\nwt,10,-29\nwt,5.0,-28\n", condition=["strain", "T"])
    assert study.conditions == ("wt, 5", "wt, 10")
    assert study.covariates["T"] == (5, 10, 5)


def test_the_only_candidate_is_the_condition_and_several_need_a_choice(read):
    study = read("vial,T,lactate\na,5,-30\nb,10,-29\n")
    assert (study.condition_name, study.cultures) == ("T", ("a", "b"))
    assert any('"T" was taken' in note for note in study.notes)
    text = "pH,T,lactate\n6,5,-30\n7,10,-29\n"
    with pytest.raises(InputError, match='one or more of: "pH", "T"'):
        read(text)
    assert read(text, condition=[]).conditions == ("all",)


def test_a_compound_named_as_the_condition_is_not_a_change(read):
    assert read("sulfate,lactate\n10,-20\n20,-30\n", condition="sulfate").measurement_names == ("lactate",)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("lactate,acetate\n30,27\n", {}, 'lactate is positive.*uptake = "positive"'),
        ("lactate,sulfate\n-30,13\n", {}, "sulfate is positive"),
        ("lactate\n-30\n", {"uptake": "positive"}, "negative already"),
        ("lactate_start,lactate_end\n1,30\n", {}, "not swapped"),
        ("lactate,cells\n-30,3e9\n", {}, '"cells" needs the culture\'s volume'),
        ("lactate (g/L),acetate\n-3,2\n", {}, '"acetate" has no unit, while other compounds are in g/L'),
        ("lactate (%)\n-3\n", {}, '"%" is not a unit of lactate'),
        ("lactate (mM),acetate (mmol/g/h)\n-3,2\n", {}, "rates or changes, not both"),
        ("lactate (mM),DIC (mg/L)\n-3,2\n", {}, "mass of carbon or of bicarbonate"),
        ("temperature,lactate\n5,-3\n", {"condition": "temprature"}, 'Did you mean "temperature"'),
        ("T,lactate\n5,-3\n,-3\n", {"condition": "T"}, 'row 3, "T" is empty'),
        ("T,lactate\n5,-3\n6,-3\n#REF!,-3\n", {}, 'row 4, "T": "#REF!" is not a condition'),
        ("X,lactate\n5,-3\n", {"columns": {"X": "dry_wieght"}}, 'Did you mean "dry_weight"'),
        ("X,lactate\n5,-3\n", {"columns": {"Y": "od"}}, 'no column "Y"'),
        ("lactate\n-3\n", {"errors": {"acetate": "1 mM"}}, '"acetate" is not measured'),
        ("lactate\n-3\n", {"errors": {"lactate": "-1 mM"}}, "not an error"),
    ],
)
def test_doubtful_meaning_is_refused_with_the_remedy(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


@pytest.mark.parametrize("name", ["Temp (°C)", "temp"])
def test_factors_are_named_as_their_covariates(read, name):
    study = read("Strain,Temp (°C),lactate\nWT,25,-20\nWT,30,-21\n", condition=["Strain", name])
    assert [study.covariates[factor] for factor in study.factors] == [("WT", "WT"), (25, 30)]
