"""Plates, times across the page, blanks, and names that pack a strain with a replicate."""

import numpy as np
import pytest

from macrochem.errors import InputError
from macrochem.study.read import Upload, read_study

# The blank B3 reads 0.04, 0.05 and 0.06, and A3 is not in use.
PLATE = "Time (h),T° 600,A1,A2,A3,B1,B2,B3\n0,37.0,0.14,0.14,0,0.14,0.14,0.04\n1,37.1,0.25,0.27,0,0.2,0.21,0.05\n"
PLATE += "2,37.1,0.46,0.5,0,0.26,0.28,0.06\n"
READER = "OD600\nCycle Nr.,1,2,3\nTime [s],0,3600,7200\nTemp. [°C],37,37.1,37.1\nA1,0.14,0.25,0.46\nA2,0.14,0.27,0.5\n"
READER += "A3,0,0,0\nB1,0.14,0.2,0.26\nB2,0.14,0.21,0.28\nB3,0.04,0.05,0.06\n"
LIST = "well,strain\nA01,WT\nA02,WT\nB01,mutant\nB02,mutant\nB03,blank\n"
MAP = "strain,1,2,3\nA,WT,WT,\nB,mutant,mutant,Blank\n"


def read(*texts, **keys):
    files = [Upload(f"table{number}.csv", text.encode()) for number, text in enumerate(texts, 1)]
    return read_study(files, **{"system": "ecoli-overflow", **keys})


LAYOUTS = [
    LIST,
    MAP,
    "Strain\n,1,2,3\nA,WT,WT,empty\nB,mutant,mutant,blank\n",
    "Position,strain,glucose (g/L)\nA1,WT,2\nA2,WT,2\nB1,mutant,2\nB2,mutant,2\nB3,medium,2\n",
    "row,column,strain\nA,1,WT\nA,2,WT\nB,1,mutant\nB,2,mutant\nB,3,blank\n",
]
EXPORT = f"Software Version,3.11\n\n{PLATE}\nResults\n,1,2,3\nA,0.5,0.5,0\nB,0.2,0.2,0\n"


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("plate", [PLATE, READER, EXPORT], ids=["wells across", "times across", "with results"])
def test_plate_takes_its_labels_from_the_layout_and_loses_its_blanks(plate, layout):
    study = read(plate, layout, across="OD600")
    assert study.cultures == ("A1", "A2", "B1", "B2")
    assert study.culture_conditions == ("WT", "WT", "mutant", "mutant")
    assert study.values[:, 0] == pytest.approx([0.3, 0.34, 0.1, 0.12])
    assert study.samples.value[:3] == pytest.approx([0.1, 0.2, 0.4])
    assert study.samples.time[:3] * study.samples.hours == pytest.approx([0, 1, 2])
    assert study.warnings == ()


def test_what_a_plate_holds_is_read_from_its_title_or_guessed_aloud():
    assert read(READER, MAP).warnings == ()
    assert 'set across = "OD"' in read(PLATE, MAP).warnings[0]


def test_wells_are_not_taken_for_the_compounds_of_their_names():
    layout = "well,source\nH1,glucose\nH2,glucose\nO2,acetate\nN2,acetate\n"
    study = read("time (h),H1,H2,O2,N2\n0,1,1,1,1\n2,2,3,4,5\n", layout, across="OD")
    assert (study.conditions, study.values.ravel().tolist()) == (("glucose", "acetate"), [1, 2, 3, 4])


def test_plate_with_no_layout_is_a_warning():
    assert "add a table that gives the condition" in read(PLATE, across="OD").warnings[0]


def test_columns_of_cultures_may_be_named_by_their_strain():
    study = read("time (h),WT,WT,ko,ko,blank\n0,0.2,0.2,0.2,0.2,0.1\n4,0.9,1.1,0.5,0.4,0.1\n", across="OD")
    assert (study.culture_conditions, study.warnings) == (("WT", "WT", "ko", "ko"), ())
    assert study.samples.value[:2] == pytest.approx([0.1, 0.8])


def test_blanks_serve_the_cultures_that_where_picks():
    assert read(PLATE, LIST, across="OD", where={"strain": "WT"}).samples.value[:3] == pytest.approx([0.1, 0.2, 0.4])


def test_each_medium_has_its_own_blank():
    maps = "strain,1,2,3\nA,WT,WT,none\nB,WT,WT,none\n\nmedium,1,2,3\nA,M9,M9,M9\nB,LB,LB,LB\n"
    study = read(PLATE, maps, across="OD", condition="medium", blank={"strain": "none"})
    assert study.samples.value[[0, 6]] == pytest.approx([0.14, 0.1])


def test_bad_cell_of_a_plate_is_named_by_its_well():
    with pytest.raises(InputError, match='row 3, "B2": "OVRFLW" is not a number'):
        read(PLATE.replace("0.21", "OVRFLW"), LIST, across="OD")
    assert len(read(PLATE.replace(",0,0.2,", ",OVRFLW,0.2,"), LIST, across="OD").cultures) == 4


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("flask,glucose 0 h,glucose 4 h,OD 0 h,OD 4 h\nA,20,12,0.1,0.9\nB,20,10,0.1,1.1\n", {}),
        ("flask,glucose_0h (mM),OD600_0h,glucose_4h (mM),OD600_4h\nA,20,0.1,12,0.9\nB,20,0.1,10,1.1\n", {}),
        ("flask,glucose,,OD,\n,0 h,4 h,0 h,4 h\nA,20,12,0.1,0.9\nB,20,10,0.1,1.1\n", {}),
        (",0 h,,4 h,\nflask,glucose,OD,glucose,OD\nA,20,0.1,12,0.9\nB,20,0.1,10,1.1\n", {}),
        ("flask,compound,0,4\nA,glucose,20,12\nA,OD,0.1,0.9\nB,glucose,20,10\nB,OD,0.1,1.1\n", {}),
        ("Run 7\nflask;assay;0 min;240 min\nA;glucose;20;12\nA;OD;0,1;0,9\nB;glucose;20;10\nB;OD;0,1;1,1\n", {}),
        ("flask,Glu t=0,Glu t=4,OD t=0,OD t=4\nA,20,12,0.1,0.9\nB,20,10,0.1,1.1\n", {"columns": {"Glu": "glucose"}}),
    ],
)
def test_times_across_the_page(text, keys):
    study = read(text, **keys)
    assert study.cultures == ("A", "B")
    np.testing.assert_allclose(study.values, [[-8, 0.8], [-10, 1.0]])
    assert study.samples.time.max() * study.samples.hours == pytest.approx(4)
    assert study.warnings == ()


def test_each_file_says_what_its_columns_hold():
    sugar = Upload("sugar.csv", b"strain,0 h,4 h\nWT-1,20,12\nWT-2,20,10\nko-1,20,15\nko-2,20,16\n")
    od = Upload("od.csv", b"time (h),WT-1,WT-2,ko-1,ko-2\n0,0.1,0.1,0.1,0.1\n4,0.9,1.1,0.5,0.4\n")
    entries = [
        {"file": sugar, "across": "glucose (mM)", "split": {"strain": ["strain", "replicate"]}},
        {"file": od, "across": "OD", "split": {"culture": ["strain", "replicate"]}},
    ]
    study = read_study(entries, system="ecoli-overflow")
    assert study.culture_conditions == ("WT", "WT", "ko", "ko")
    np.testing.assert_allclose(study.values, [[-8, 0.8], [-10, 1.0], [-5, 0.4], [-4, 0.3]])


def test_rows_with_one_label_are_replicates():
    study = read("strain,0,2,4\nWT,0.1,0.2,0.4\nWT,0.1,0.2,0.5\nko,0.1,0.1,0.2\n", across="OD")
    assert (study.culture_conditions, study.values[:, 0].tolist()) == (
        ("WT", "WT", "ko"),
        pytest.approx([0.3, 0.4, 0.1]),
    )


@pytest.mark.parametrize(
    ("texts", "keys", "message"),
    [
        (["flask,0,2,4\nA,1,2,4\nB,1,2,5\n"], {}, "a column for each time.*across"),
        (["flask,,2,4\nA,1,2,4\nB,1,2,5\n"], {"across": "OD"}, "is not a time like the other headers"),
        (["time,WT,ko\n0,1,1\n2,3,2\n"], {}, "If each column is a culture.*across"),
        (["glucose,OD\n-10,1\n"], {"across": "OD"}, "across: .* has no column for each"),
        ([PLATE], {"across": "glucoze"}, 'Did you mean "glucose"'),
        ([PLATE, "well,strain\nH1,WT\n"], {}, "none of the wells"),
        (["vial,glucose\nblank,0\na,-10\n"], {"blank": {"vial": "blank"}}, "name them in control"),
        (["vial,glucose\na-1,-10\n"], {"split": {"vail": ["a", "b"]}}, 'Did you mean "vial"'),
    ],
)
def test_refusal_names_the_cause(texts, keys, message):
    with pytest.raises(InputError, match=message):
        read(*texts, **keys)


def test_limits_count_a_plate_as_one_row_for_each_sample():
    wells = [f"{letter}{number}" for letter in "ABCDEFGHIJKLMNOP" for number in range(1, 25)]
    rows = "".join(f"{time}{',1' * len(wells)}\n" for time in range(261))
    with pytest.raises(InputError, match=r"a row for each sample, has more than the limit of 100,000 rows"):
        read(f"time,{','.join(wells)}\n{rows}")
    times = range(501)
    with pytest.raises(InputError, match=r"a row for each sample, has more than the limit of 100,000 rows"):
        read(f"flask,{','.join(map(str, times))}\n" + f"a{',1' * len(times)}\n" * 200, across="OD")


PACKED = "sample,glucose\nWT-1,-10\nWT-2,-11\nK-12 Δcrp-1,-12\nK-12 Δcrp-2,-13\n"


def test_packed_names_are_split_by_the_key_or_with_a_warning():
    stated, guessed = read(PACKED, split={"sample": ["strain", "replicate"]}), read(PACKED)
    for study in (stated, guessed):
        assert (study.conditions, study.cultures[:2]) == (("WT", "K-12 Δcrp"), ("WT-1", "WT-2"))
    assert stated.warnings == ()
    assert 'split = {"sample" = ["strain", "replicate"]}' in guessed.warnings[0]


def test_packed_names_stay_whole_where_the_keys_or_the_replicates_say_so():
    assert read(PACKED, condition=[]).conditions == ("all",)
    assert "a condition of its own" in read(PACKED, condition="sample").warnings[0]
    assert len(read(PACKED.replace("sample", "condition")).conditions) == 4
    strains = read("strain,glucose\n" + "".join(f"{name},-10\n" * 2 for name in ("PA-1", "PA-2", "BB-1", "BB-2")))
    assert (len(strains.conditions), strains.warnings) == (4, ())


def test_time_can_be_a_part_of_a_name():
    text = "sample,glucose\nWT_1_0h,20\nWT_1_4h,12\nWT_2_0h,20\nWT_2_4h,10\n"
    assert read(text, split={"sample": ["strain", "replicate", "time"]}).values.tolist() == [[-8], [-10]]


def test_columns_of_times_beside_changes_are_named_and_not_stacked():
    study = read("flask,glucose,OD 0 h,OD 4 h\nA,-8,0.1,0.9\nB,-9,0.1,1.1\n")
    assert (study.values[:, 0].tolist(), study.samples) == ([-8, -9], None)
    assert '"OD 4 h"' in " ".join(study.warnings)


def test_layout_serves_a_plate_that_has_a_row_for_each_reading():
    rows = "".join(f"{well},0,0.14\n{well},2,0.5\n" for well in ("A1", "A3", "B1")) + "B3,0,0.04\nB3,2,0.06\n"
    study = read(f"Well,time (h),OD\n{rows}", MAP, blank={"strain": "blank"})
    assert (study.culture_conditions, study.values[0, 0]) == (("WT", "mutant"), pytest.approx(0.34))
