"""A guess that decides the answer is a warning, labels are text, and a block is no condition."""

import pytest

from macrochem.errors import InputError
from macrochem.study.read import Upload, read_study
from macrochem.study.template import init_study


@pytest.mark.parametrize("headers", ["timepoint,hour", "Time point,time", "day,time (h)"])
def test_of_two_times_the_finer_is_taken_with_a_warning(ecoli_table, headers):
    coarse = [1, 1, 2] if "day" in headers else [0, 1, 2]
    text = f"{headers},glucose\n" + "".join(f"{n},{h},{20 - h}\n" for n, h in zip(coarse, [0, 6, 12], strict=True))
    study = ecoli_table(text, condition=[])
    assert study.samples.time.tolist() == [0, 6, 12]
    assert "was taken as the time" in study.warnings[0]
    assert ecoli_table(text, condition=[], time=headers.split(",")[1]).warnings == ()


def test_one_time_in_two_units_is_no_guess(ecoli_table):
    assert ecoli_table("time (min),time (h),glucose\n0,0,20\n100,1.67,10\n").warnings == ()


def test_count_of_samples_is_not_taken_for_hours_in_silence(ecoli_table):
    assert "only numbers the samples" in ecoli_table("timepoint,glucose\n0,20\n1,10\n").warnings[0]


@pytest.mark.parametrize("order", [1, -1])
def test_table_that_only_numbers_its_samples_takes_their_times_from_another(order):
    sugar = Upload("sugar.csv", b"flask,timepoint,glucose\nA,0,20\nA,1,10\n")
    od = Upload("od.csv", b"flask,timepoint,hour,OD\nA,0,0,0.1\nA,1,7,1\n")
    assert read_study([sugar, od][::order], system="ecoli-overflow").samples.span.tolist() == [[0, 7]]


def test_rows_with_no_time_are_left_out_and_named(ecoli_table):
    study = ecoli_table("time (h),glucose\n0,20\n,15\nNA,14\n9,10\n")
    assert study.values.tolist() == [[-10]]
    assert 'no time in "time (h)": rows 3–4' in study.warnings[0]


@pytest.mark.parametrize(
    ("header", "cells", "conditions"),
    [
        ("pH", [6.9, 6.9, 7.1, 7.1], 2),
        ("Yxs", [0.41, 0.42, 0.42, 0.44], 3),
        ("batch", ["a", "a", "b", "b"], 2),
        ("Yxs sd", [0.01, 0.01, 0.02, 0.02], 1),
        ("source", ["01.lcd", "02.lcd", "03.lcd", "04.lcd"], 1),
    ],
)
def test_doubtful_condition_is_a_warning(ecoli_table, header, cells, conditions):
    text = f"{header},glucose\n" + "".join(f"{cell},-10\n" for cell in cells)
    study = ecoli_table(text)
    assert len(study.conditions) == conditions
    assert f'"{header}"' in study.warnings[0]
    assert ecoli_table(text, condition=header).warnings == ecoli_table(text, condition=[]).warnings == ()


@pytest.mark.parametrize("text", ["strain,glucose\na,-1\nb,-2\n", "NaCl added,glucose\nno,-1\nno,-1\nyes,-2\nyes,-2\n"])
def test_named_or_replicated_condition_is_no_warning(ecoli_table, text):
    assert ecoli_table(text).warnings == ()


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("strain", ["1.1", "1.10", "1.2"], ("1.1", "1.10", "1.2")),
        ("condition", ["1.1", "1.10"], ("1.1", "1.10")),
        ("clone", ["1.10", "1.20"], ("1.10", "1.20")),
        ("group", ["007", "7", "1E2", "100"], ("007", "7", "1E2", "100")),
        ("pH", ["7.5", "7.50", "8"], ("7.5", "7.5", "8")),
        ("dose (mM)", ["1.1", "1.10", "1E2"], ("1.1", "1.1", "100")),
        ("dose", ["0.05", "0.10", "5.0"], ("0.05", "0.1", "5")),
    ],
)
def test_names_stay_as_typed_and_amounts_are_numbers(ecoli_table, header, cells, expected):
    study = ecoli_table(f"{header},glucose\n" + "".join(f"{cell},-10\n" for cell in cells), condition=header)
    assert study.culture_conditions == expected
    assert len(set(study.covariates[study.factors[0]])) == len(set(expected))


def test_labels_that_differ_only_in_case_or_spaces_are_a_warning(ecoli_table):
    (warning,) = ecoli_table("strain,glucose\nWT,-1\nwt,-1\nK 12,-1\nK12,-1\n").warnings
    assert '"WT" and "wt", "K 12" and "K12"' in warning


def test_bad_cell_in_an_unused_column_does_not_block(ecoli_table):
    text = 'strain,pH,volume (mL),dilution,Yxs,glucose\na,#REF!,x,?,"1,234",-10\na,=B1,1e99,>5,"1.234,5,6",-11\n'
    assert ecoli_table(text, condition="strain").values.tolist() == [[-10], [-11]]


def test_block_is_neither_the_time_nor_the_condition_and_tells_flasks_apart(ecoli_table):
    rows = [f"{s},{day},1,{h},{20 - h * day}\n" for s in ("WT", "ko") for day in (1, 2) for h in (0, 4)]
    study = ecoli_table("strain,Day,flask,hour,glucose\n" + "".join(rows), block="day")
    assert (study.conditions, study.covariates["day"]) == (("WT", "ko"), (1, 2, 1, 2))
    assert (study.values[:, 0].tolist(), study.warnings) == ([-4, -8, -4, -8], ())
    with pytest.raises(InputError, match=r'block: .* has no column "week"'):
        ecoli_table("strain,glucose\nWT,-1\n", block="week")


@pytest.mark.parametrize(("mark", "separator"), [("# ", " "), ("#", " "), ("# ", "\t"), ("#", "\t"), ("#\t", "\t")])
def test_header_may_follow_a_comment_mark(ecoli_table, mark, separator):
    rows = (separator.join(row) for row in (["time(h)", "glucose(mM)", "OD"], ["0", "20", "0.1"], ["4", "10", "1.1"]))
    assert ecoli_table(f"# Run 7, in M9\n{mark}" + "\n".join(rows)).values.tolist() == [[-10, 1]]


def test_span_that_leaves_out_most_of_the_growth_is_a_warning(ecoli_table):
    text = "time (h),glucose,OD\n0,20,0.1\n2,19,0.2\n4,,0.8\n6,,1.6\n"
    assert "much of the change in od is left out" in ecoli_table(text).warnings[0]
    assert ecoli_table(text, window=[0, 2]).warnings == ()


def test_accent_is_one_letter_however_it_is_stored(ecoli_table):
    study = ecoli_table("strain,glucose（mM）\nb\u00e9,-1\nbe\u0301,-1\n", condition="strain")
    assert (study.conditions, study.warnings) == (("bé",), ())


def test_init_does_not_silence_a_doubtful_guess(tmp_path):
    (tmp_path / "flasks.csv").write_text("Yxs,glucose\n0.41,-10\n0.42,-10\n")
    init_study(tmp_path / "study.toml", table=tmp_path / "flasks.csv", system="ecoli-overflow")
    assert "may be a reading" in read_study(tmp_path / "study.toml").warnings[0]


def test_product_with_no_first_reading_is_a_warning_whose_advice_works(ecoli_table):
    text = "time (h),glucose,acetate,OD\n0,20,,0.1\n2,16,1,0.5\n4,10,2.5,1.1\n"
    assert 'set start = {"acetate" = "0 mM"}' in ecoli_table(text).warnings[0]
    study = ecoli_table(text, start={"acetate": "0 mM"})
    assert (study.values.tolist(), study.warnings) == ([[-10, 2.5, 1]], ())
