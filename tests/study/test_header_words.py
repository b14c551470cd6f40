"""Every word of a used header is understood, or warned of."""

import io
import math
import random

import numpy as np
import openpyxl
import pytest

from macrochem.errors import InputError


def last(study):
    return study.values[0, -1]


@pytest.mark.parametrize(
    ("header", "cell", "keys"),
    [
        ("log10 CFU/mL", 8, {}),
        ("Log₁₀(CFU/mL)", 8, {}),
        ("cells (log CFU/mL)", 8, {}),
        ("log_cfu_ml", 8, {}),
        ("logCFU/mL", 8, {}),
        ("CFU/mL [lg]", 8, {}),
        ("ln cells/mL", math.log(1e8), {}),
        ("log10 N (per mL)", 8, {"columns": {"log10 N": "cells"}}),
        ("cells", 8, {"units": {"cells": "log10 cells/mL"}}),
        ("Cells_ml", 1e8, {}),
        ("live cells (per mL)", 1e8, {"columns": {"live cells": "cells"}}),
    ],
)
def test_counts_in_any_spelling(ecoli_table, header, cell, keys):
    study = ecoli_table(f"glucose (mM),{header}\n-10,{cell!r}\n", **keys)
    assert (last(study), study.measurements[-1].unit, study.warnings) == (pytest.approx(1e8), "cells/mL", ())


def test_errors_and_limits_of_logarithms_are_converted_too(ecoli_table):
    study = ecoli_table("glucose (mM),log CFU/mL,sd\n-10,8,0.01\n-10,8 ± 0.02,\n-1,<2,\n")
    assert study.sds[:2, 1] == pytest.approx([1e8 * (10**0.01 - 10**-0.01) / 2, 1e8 * (10**0.02 - 10**-0.02) / 2], 1e-3)
    assert (study.values[2, 1], study.halfwidths[2, 1]) == (50, 50)


def test_logarithm_that_cannot_be_converted_is_named(ecoli_table):
    assert "is a ratio" in ecoli_table("glucose (mM),Δ log CFU/mL\n-10,2\n").warnings[0]
    assert "settle the base" in ecoli_table("glucose (mM),log OD\n-10,0.1\n").warnings[0]
    assert ecoli_table("glucose (mM),log OD\n-10,0.1\n", units={"log OD": "ln"}).warnings == ()
    with pytest.raises(InputError, match="too large to be a logarithm"):
        ecoli_table("glucose (mM),log CFU/mL\n-10,2e8\n")


@pytest.mark.parametrize(
    ("header", "cell", "name", "share"),
    [
        ("cell protein (mg/L)", 440, "protein", "55%"),
        ("biomass (mg protein/L)", 440, "protein", 0.55),
        ("biomass (mgCOD/L)", 1136, "COD", "1.42 g/g"),
        ("wet weight (g/L)", 3.2, "wet_weight", 4),
        ("WCW_g_L", 3.2, "wet_weight", "4 g/g"),
    ],
)
@pytest.mark.parametrize("mapped", [False, True])
def test_what_is_weighed_in_place_of_dry_weight_needs_its_factor(ecoli_table, header, cell, name, share, mapped):
    text, keys = f"glucose (mM),{header}\n-10,{cell}\n", {"columns": {header: "dry_weight"}} if mapped else {}
    without = ecoli_table(text, **keys)
    assert without.measurement_names == ("glucose",)
    assert f"per_dry_weight = {{{name} =" in without.warnings[0]
    study = ecoli_table(text, per_dry_weight={name: share}, **keys)
    assert (last(study), study.warnings) == (pytest.approx(0.8), ())


def test_share_of_dry_weight_is_checked(ecoli_table):
    with pytest.raises(InputError, match='Write it like "55%"'):
        ecoli_table("glucose (mM),protein (g/L)\n-10,0.4\n", per_dry_weight={"protein": 55})
    with pytest.raises(InputError, match="no column"):
        ecoli_table("glucose (mM),DW (g/L)\n-10,0.4\n", per_dry_weight={"protein": "55%"})


@pytest.mark.parametrize("header", ["(S)-lactate (mM)", "L-(+)-lactate (mM)", "(2S)-lactic acid [mM]", "(S)-lactate"])
@pytest.mark.parametrize("mapped", [False, True])
def test_configuration_is_no_unit(read, header, mapped):
    study = read(f"{header}\n-30\n", columns={header: "lactate"} if mapped else {})
    assert (study.values.tolist(), study.warnings) == ([[-30]], ())


@pytest.mark.parametrize(
    ("header", "role", "word"),
    [
        ("acetate normalised (mM)", "acetate", "normalised"),
        ("Ac per OD (mM)", "acetate", "per"),
        ("DW scaled (g/L)", "dry_weight", "scaled"),
        ("OD (relative)", None, "relative"),
        ("acetate production rate", None, "rate"),
    ],
)
def test_unknown_word_is_named_until_the_unit_is_stated(ecoli_table, header, role, word):
    text, keys = f"glucose (mM),{header}\n-10,2\n", {"columns": {header: role}} if role else {}
    (warning,) = ecoli_table(text, **keys).warnings
    assert f'no regard to "{word}"' in warning
    assert ecoli_table(text, units={header: warning.rpartition('= "')[2][:-3]}, **keys).warnings == ()


@pytest.mark.parametrize(("header", "role"), [("cX", "dry_weight"), ("HAc_HPLC (mM)", "acetate"), ("Abs 595", "od")])
def test_name_that_columns_explains_is_no_warning(ecoli_table, header, role):
    assert ecoli_table(f"glucose (mM),{header}\n-10,2\n", columns={header: role}).warnings == ()


@pytest.mark.parametrize("header", ["CorrectedOD", "OD gain 1", "ODcorr", "total biomass", "Glu", "peak 3 (mM)"])
def test_unused_column_that_looks_like_a_measurement_is_a_warning(ecoli_table, header):
    text = f"glucose (mM),DW (g/L),{header}\n-10,0.8,1.21\n-11,0.9,1.32\n"
    assert f'Not used: "{header}"' in ecoli_table(text, condition=[]).warnings[0]
    assert ecoli_table(text, columns={header: "ignore"}).warnings == ()


WORDS = [
    "norm",
    "scaled",
    "x10",
    "perOD",
    "relative",
    "rel",
    "fold",
    "spiked",
    "net%",
    "zq7",
    "stock",
    "per-cell",
    "1000x",
    "squared",
    "wet",
    "log2",
    "protein",
]
COLUMNS = [  # The name, the unit, the role, two cells, and what they are in mM, g/L or cells/mL.
    ("glucose consumed", "% w/v", "glucose_consumed", [0.18, 0.2], -1e4 / 180.156),
    ("acetate", "mM", "acetate", [2.5, 2.25], 1),
    ("dry weight", "mg/L", "dry_weight", [810, 905], 1e-3),
    ("cells", "cells/mL", "cells", [1.5e9, 2e9], 1),
    ("OD600", "", "od", [1.75, 2.1], 1),
]
FORMATS = ["General", "0.00", "0", "000", "0.0E+00", "#,##0.0", "@", "0.0%", '0.0" g/L"', "0.0,", "h:mm", "d-mmm"]


def test_number_stays_right_or_the_change_is_named(ecoli_table):
    """Each trial adds a word to one header, mapped or not, or gives its cells another format."""
    choose, right, named = random.Random(0), 0, 0
    for trial in range(150):
        name, unit, role, cells, factor = choose.choice(COLUMNS)
        word, code = (choose.choice(WORDS), "General") if trial % 3 else ("", choose.choice(FORMATS))
        bracket = f"({unit})" if unit else ""
        forms = [f"{word} {name} {bracket}", f"{name}_{word} {bracket}", f"{name} {bracket} {word}"]
        header = " ".join(choose.choice([*forms, f"{name} ({word}) {bracket}"] if word else forms[:1]).split())
        book = openpyxl.Workbook()
        book.active.append(["flask", "CO2 (mM)", header])
        for flask, cell in enumerate(cells):
            # Whoever types 18% gets 0.18, and whoever formats a cell as text gets text.
            book.active.append([flask, 20, cell / 100 if "%" in code else str(cell) if code == "@" else cell])
            book.active.cell(flask + 2, 3).number_format = code
        book.save(content := io.BytesIO())
        try:
            study = ecoli_table(content.getvalue(), columns={header: role} if choose.random() < 0.5 else {})
        except InputError as error:
            said, values = [str(error)], []
        else:
            said = [*study.warnings, *(note for note in study.notes if "logarithms" in note)]
            values = study.values[:, 1:].ravel()
        is_right = len(values) == 2 and np.allclose(values, np.multiply(cells, factor), rtol=1e-4)
        is_named = any(header in text for text in said) or any("thousands" in text for text in said)
        assert is_named or (is_right and not word), (header, code, said)
        right, named = right + is_right, named + is_named
    assert min(right, named) > 30
