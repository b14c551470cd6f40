"""The chemistry that the app takes a table to have, until it is told."""

import re

import pytest

import macrochem as mc

from .hands import Hands


def opened(make, header, *rows):
    data = make(mc.DataWidget)
    lines = [f"vial,{header}", *(f"{name},{row}" for name, row in zip("abc", rows, strict=False))]
    Hands(data).upload({"t.csv": "\n".join(lines).encode()})
    return data


@pytest.mark.parametrize(
    ("header", "row", "system"),
    [
        ("lactate (mM),sulfate (mM),OD", "-30,-14,0.3", "srb-lactate"),
        ("acetate (mM),methane (mM),OD", "-10,9.5,0.1", "methanogen-acetate"),
        ("acetate (mM),CH4 (mM),OD", "-10,9.5,0.1", "methanogen-acetate"),
        ("acetate (mM),NO3- (mM),OD", "-10,-10,0.4", "denitrification"),
        ("lactate (mM),sulfate (mM),acetate (mM),formate (mM)", "-30,-14,27,0.1", "srb-lactate"),
    ],
)
def test_a_system_that_alone_fits_is_guessed(make, header, row, system):
    data = opened(make, header, row, row)
    assert (data.study.system.name, data.study.system_is_guessed) == (system, True)


@pytest.mark.parametrize(
    ("header", "row", "substrate"),
    [
        ("glucose (mM),OD", "-10,1.9", "glucose"),
        ("ethanol (mM),xylose (mM),OD", "12,-10,1.9", "xylose"),
        ("glucose (mM),ethanol (mM),dry weight (g/L)", "-10,15,0.2", "glucose"),
        ("lactate (mM),acetate (mM),OD", "-30,27,0.3", "lactate"),
        ("ammonium (mM),O2 (mM),acetate (mM),OD", "-1,-12,-10,0.5", "acetate"),
        ("nitrate (mM),nitrite (mM),OD", "-10,9.9,0.25", "nitrate"),
    ],
)
def test_any_other_table_is_a_study_of_its_substrate_with_no_reaction(make, header, row, substrate):
    data = opened(make, header, row, row)
    assert data.study.system == mc.growth_system(substrate=substrate)
    assert "no reaction is assumed" in Hands(data).text


def test_a_substrate_and_an_od_give_an_answer_in_every_view_and_reactions_can_be_added(make):
    app = make(mc.App)
    user = Hands(app)
    table = "strain,xylose (mM),OD\nA,-10.0,1.95\nA,-10.2,2.02\nA,-9.9,1.93\nB,-10.1,1.62\nB,-9.8,1.57\nB,-10.0,1.63\n"
    user.upload({"t.csv": table.encode()})
    app.explorer.update(draws=250, chains=2)
    # The plain ratios are 0.196 and 0.161 OD per mM.
    assert [e.mean for e in app.explorer.wait().select("od_yield")] == pytest.approx([0.196, 0.161], rel=0.03)
    for view in app.explorer._tools.view.options:
        app.explorer._tools.view.value = view
        words = Hands(app.explorer).text
        assert app.explorer._display.status["state"] == "ready"
        # These two list the assays' noise and the checks, some of which three replicates cannot tell.
        assert view in ("Numbers", "Checks") or not re.search("(?i)not identified|do not determine", words)
        assert view not in ("Estimates", "Uncertainty", "Numbers") or "OD/mM" in words

    next(iter(app.chemistry._forms.values())).catabolism.value = "xylose + O2 -> CO2"
    next(iter(app.chemistry._forms.values())).anabolism.value = "xylose + ammonium -> biomass + CO2"
    assert app.data.study.system.is_balanced
    user.set("Ready-made chemistry", "No reaction: only a substrate")
    assert app.data.study.system == mc.growth_system(substrate="xylose")


@pytest.mark.parametrize(
    ("name", "content"),
    [("paper.pdf", b"%PDF-1.7\n%\xe2\xe3\n1 0 obj\n"), ("gel.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")],
)
def test_a_file_that_is_no_table_is_called_that(make, name, content):
    user = Hands(make(mc.DataWidget))
    user.upload({name: content})
    assert "not a table" in user.text
    assert "name of a compound" not in user.text
