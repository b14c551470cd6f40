"""Pairs, long tables, time courses, joins, feeds and controls."""

import numpy as np
import pytest

from macrochem.errors import InputError
from macrochem.study.read import Upload, read_study
from macrochem.study.study import Control

LAYOUTS = {
    "changes": "vial,lactate,od\na,-29,0.5\nb,-28,0.25\n",
    "pairs": "vial,lactate_start,lactate_end,od_start,od_end\na,30,1,0.25,0.75\nb,30,2,0.25,0.5\n",
    "feed and effluent": "vial,lactate feed,lactate effluent,od effluent\na,30,1,0.5\nb,30,2,0.25\n",
    "long": "vial,analyte,value,unit\na,lactate,-29,mM\na,od,0.5,\nb,lactate,-0.028,M\nb,pH,7,\nb,od,0.25,\n",
    "long pairs": "vial,analyte,start,end\na,lactate,30,1\na,od,0,0.5\nb,lactate,30,2\nb,od,0,0.25\n",
    "rows for start and end": "vial,phase,lactate,od\na,start,30,0\nb,start,30,0\na,end,1,0.5\nb,end,2,0.25\n",
    "time course": "vial,time (h),lactate,od\na,0,30,0\na,9,1,0.5\na,4,20,0.1\nb,0,30,0\nb,9,2,0.25\n",
    "long time course": "vial,day,compound,value\na,0,lactate,30\na,9,lactate,1\na,0,od,0\na,9,od,0.5\n"
    "b,0,lactate,30\nb,9,lactate,2\nb,0,od,0\nb,9,od,0.25\n",
}


def join(keys, **tables):
    return read_study([Upload(f"{n}.csv", text.encode()) for n, text in tables.items()], system="srb-lactate", **keys)


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_changes(read, text):
    study = read(text)
    assert (study.cultures, study.measurement_names) == (("a", "b"), ("lactate", "od"))
    np.testing.assert_allclose(study.values, [[-29, 0.5], [-28, 0.25]])


def test_detection_limits_are_carried_through_a_difference(read):
    study = read("lactate_start,lactate_end,sulfide_start,sulfide_end\n30,<0.05,<0.2,<0.2\n30,,0,1\n")
    lowest, highest = study.values - study.halfwidths, study.values + study.halfwidths
    np.testing.assert_allclose([lowest[0], highest[0]], [[-30, -0.2], [-29.95, 0.2]])
    np.testing.assert_array_equal(study.values[1], [np.nan, 1])


def test_changes_span_only_the_time_that_all_measurements_cover(read):
    # Lactate falls by 2 an hour and biomass doubles every hour, so hours 1 to 5 give -8 and 32 - 2.
    text = "time,lactate,od\n0,,1\n1,28,\n2,,4\n4,,16\n5,20,\n6,,64\n"
    np.testing.assert_allclose(read(text).values, [[-8, 30]])
    np.testing.assert_allclose(read(text, window=[2, 3]).values, [[-2, 4]])


def test_incubation_time_beside_changes_is_not_a_time_course(read):
    study = read("time,lactate\n24,-30\n48,-29\n", condition=[])
    assert study.values.tolist() == [[-30], [-29]]
    assert study.covariates["time"] == (24, 48)


def test_tables_are_joined_by_culture_not_by_row_order():
    study = join({}, lactate="vial,lactate\na,-29\nb,-28\n", od="Vial,od\nb,0.25\nc,1\na,0.5\n")
    np.testing.assert_array_equal(study.values, [[-29, 0.5], [-28, 0.25], [np.nan, 1]])


def test_tables_with_the_same_measurements_are_stacked():
    tables = {"cold": "T,lactate (mM)\n5,-29\n5,-28\n", "warm": "T,lactate (M)\n20,-0.03\n"}
    assert join({}, **tables).values.tolist() == [[-29], [-28], [-30]]
    assert join({"where": {"T": 20}}, **tables).values.tolist() == [[-30]]


def test_one_files_wrong_header_can_be_corrected():
    tables = {"lactate": "time,lactate\n0,30\n9,1\n", "acetate": "time,lactate\n0,0\n9,27\n"}
    with pytest.raises(InputError, match=r'"acetate\.csv: lactate"'):
        join({}, **tables)
    assert join({"columns": {"acetate.csv: lactate": "acetate"}}, **tables).values.tolist() == [[-29, 27]]


def test_rows_are_filtered_before_their_numbers_are_read(read):
    text = "sample,T,lactate\nA1,5.0,-30\nA2,5,broken\nB1,5,-20\nA3,10,-10\n"
    assert read(text, where={"sample": "a*", "T": 5}, exclude={"sample": "A2"}).values.tolist() == [[-30]]


def test_feed_rows_are_averaged_within_their_condition(read):
    text = "strain,sample,lactate,od\nwt,feed,30,\nwt,feed,32,\nko,feed,20,\nwt,1,1,0.5\nko,1,2,0.4\n"
    assert read(text, condition="strain", feed={"sample": "feed"}).values.tolist() == [[-30, 0.5], [-18, 0.4]]


def test_controls_are_subtracted_from_compounds_by_condition_or_overall(read):
    text = "T,vial,lactate,od\n5,a,-30,1\n10,b,-30,1\n5,blank,-1,0.1\n5,blank,-3,0.1\n,blank,-5,0.1\n"
    study = read(text, condition="T", control={"vial": "blank"})
    assert study.values.tolist() == [[-28, 1], [-25, 1]]
    assert study.controls == (Control(("5",), {"lactate": 2}), Control(("10",), {"lactate": 1}))


def test_a_control_named_in_the_condition_column_serves_every_condition(read):
    text = "T,lactate\n5,-30\n10,-29\nabiotic,-1\n"
    study = read(text, control={"T": "abiotic"})
    assert study.values.tolist() == [[-29], [-28]]
    assert study.covariates["T"] == (5, 10)
    assert any("name them in control" in note for note in read(text).notes)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("acetate_end\n27\n", {}, "has no start to go with it"),
        ("lactate_start,lactate\n30,1\n", {}, '"lactate" is the end'),
        ("lactate_start,lactate_end,lactate\n30,1,-29\n", {}, "both give the change"),
        ("lactate_start,lactate_end\n30,\n,1\n", {}, "no culture has both"),
        ("compound,value\nlactate,-30\nlactate,-29\n", {}, "row 3 gives lactate .* again.*Set culture"),
        ("time,lactate\n0,30\n0,29\n9,1\n", {}, "again at the same time"),
        ("time,lactate\n0,30\n9,1\n", {"window": [10, 20]}, "share no span of time within the window"),
        ("lactate\n-30\n", {"window": [0, 9]}, "window needs a time course"),
        ("lactate\n-30\n", {"phases": [[0, 9]]}, "phases needs a time course"),
        ("run,lactate\nbtri,-30\n", {"where": {"run": "btr"}}, 'Did you mean "btri"'),
        ("T,vial,lactate\n5,feed,30\n5,a,1\n9,b,1\n", {"feed": {"vial": "feed"}}, 'no feed row belongs to "9"'),
        ("vial,lactate,acetate\nfeed,30,\na,1,27\n", {"feed": {"vial": "feed"}}, "has no acetate. Write 0"),
    ],
)
def test_incomplete_layout_is_refused_with_the_remedy(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)
