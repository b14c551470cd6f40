import html

import pytest

from macrochem.analysis.contrasts.contrast import contrast


@pytest.mark.parametrize(
    ("result", "text"),
    [
        ("fit", "90% interval"),
        ("comparison", "left out in turn"),
        ("sensitivity", "posterior sd"),
        ("regression", "Intercept"),
        ("trend", "outside the tested range"),
        ("plan", "Monte Carlo"),
    ],
)
def test_a_result_shows_a_table_and_a_chart_in_the_pages_colours(request, result, text):
    shown = request.getfixturevalue(result)._repr_html_()
    assert text in shown and "<table" in shown and "<svg" in shown
    assert 'fill="currentColor"' in shown and "<script" not in shown


def test_a_study_shows_its_data_and_reactions(fit):
    shown = fit.study._repr_html_()
    assert "15 cultures in 5 conditions" in shown and "-29.89" in shown and "0.5 sulfate" in shown


def test_warnings_come_before_the_numbers(unidentified):
    shown = html.unescape(unidentified._repr_html_())
    assert shown.index(unidentified.warnings[0].message) < shown.index("<table")


def test_names_stay_text(awkward):
    for shown in (awkward._repr_html_(), awkward.study._repr_html_(), contrast(awkward)._repr_html_()):
        assert "<b>" not in shown and "&lt;/script&gt;&lt;b&gt;x" in shown
