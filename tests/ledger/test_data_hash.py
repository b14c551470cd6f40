"""The hash of a study's data changes with every number that a fit can use."""

import json

import pytest

from macrochem.study.study import Study

COURSE = "time (h),glucose,DW (g/L)\n0,20,0.1\n4,16,0.4\n8,2,1.6\n"


@pytest.mark.parametrize(("old", "new"), [("4,16", "4,15"), ("4,16", "5,16"), ("(h)", "(d)")])
def test_hash_covers_the_samples_between_the_ends_and_their_times(read, old, new):
    first, second = read(COURSE), read(COURSE.replace(old, new))
    assert first.values.tolist() == second.values.tolist()
    assert first.data_hash != second.data_hash


def test_hash_covers_growth_rates(read):
    table = "strain,D,glucose,DW (g/L)\na,{},-10,1\n"
    first, second = (read(table.format(rate), growth_rate="D", condition="strain") for rate in (0.1, 0.2))
    assert first.data_hash != second.data_hash


def test_hash_survives_saving_and_the_order_of_rows(read):
    header, *rows = COURSE.splitlines()
    study, backwards = read(COURSE), read("\n".join([header, *reversed(rows)]))
    assert Study.from_dict(json.loads(json.dumps(study.to_dict()))).data_hash == study.data_hash == backwards.data_hash


def test_hash_of_plain_changes_is_that_of_the_first_release(read):
    released = "af98e3884a45698c4f257e1e9ee8a4a88b7904fc82bc699d3fc1f2e8b1ee92df"
    assert read("glucose,DW (g/L)\n-10,1\n-11,1.1\n").data_hash == released
