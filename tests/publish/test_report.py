import html
import re
from dataclasses import replace
from pathlib import Path

import pytest

import macrochem as mc
from macrochem.analysis.derived import rates
from macrochem.charts import engine
from macrochem.publish.methods import methods_paragraph
from macrochem.publish.report import report, report_bytes


def report_html(fit, progress=lambda message: None, **keywords):
    return report_bytes(fit, "html", progress=progress, **keywords).decode()


def prose(document):
    return html.unescape(" ".join(re.findall(r"<p[ >].*?</p>", document[: document.rindex("<script>")])))


def open_report(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector(".chart:not([data-drawn])", state="detached")


def cells(page, label, column):
    return page.locator(f"#{label} tbody td:nth-child({column})").all_inner_texts()


@pytest.fixture(scope="module")
def written(fit, results, tmp_path_factory):
    return report(fit, tmp_path_factory.mktemp("report") / "report.html", results=results)


@pytest.mark.browser
def test_the_report_opens_from_disk_with_its_charts_and_numbers(page, fit, written):
    open_report(page, written)
    means = fit.posterior["biomass_yield"].mean(("chain", "draw")).values
    assert list(map(float, cells(page, "tbl-yield", 2))) == pytest.approx(means, abs=0.0005)
    assert cells(page, "tbl-data", 3)[0] == "-29.89"
    assert sorted(cells(page, "tbl-comparison", 1)) == ["many weights", "one weight"]
    assert cells(page, "tbl-plan", 2) == ["2", "3"]
    assert cells(page, "tbl-provenance", 2)[:2] == [fit.study.data_hash, "7"]
    assert "0.35 lactate" in cells(page, "tbl-reactions", 2)[1]

    points = page.locator("#fig-yield .estimate_marks path")
    heights = [-(box["y"] + box["height"] / 2) for box in (point.bounding_box() for point in points.all())]
    scale = (heights[0] - heights[-1]) / (means[0] - means[-1])
    assert [(h - heights[-1]) / scale + means[-1] for h in heights] == pytest.approx(means, abs=0.002)
    points.first.hover()
    assert cells(page, "tbl-yield", 4)[0] in page.locator("#vg-tooltip-element.visible").inner_text()
    assert page.locator("#fig-predictive [class*=observed_marks] path").count() == 90


@pytest.mark.browser
def test_the_report_fits_a_phone_and_follows_a_dark_theme(page, written):
    page.set_viewport_size({"width": 375, "height": 700})
    page.emulate_media(color_scheme="dark")
    open_report(page, written)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    ink = page.locator("#fig-yield .role-axis-title text").first.evaluate("text => getComputedStyle(text).fill")
    assert min(map(int, re.findall(r"\d+", ink))) > 200


@pytest.mark.browser
def test_charts_show_without_scripts(browser, written):
    page = browser.new_page(java_script_enabled=False)
    page.goto(written.as_uri())
    assert page.locator("#fig-yield .estimate_marks path").count() == 5
    page.close()


@pytest.mark.browser
def test_names_stay_text(page, awkward, tmp_path):
    open_report(page, report(awkward, tmp_path / "report.html", compare=False))
    assert page.title() == page.locator("h1").inner_text() == awkward.study.name
    assert tuple(cells(page, "tbl-yield", 1)) == awkward.study.conditions
    assert set(awkward.study.conditions[:2]) <= set(page.locator("#fig-yield text").all_text_contents())
    assert page.locator("b, i").count() == 0


def parts(document):
    """The main part and the supplement."""
    return document[: document.rindex("<script>")].split('<section id="supplement">')


def exhibits(part):
    return re.findall(r'<figure id="([\w-]+)"', part)


def test_the_main_part_has_a_figure_and_a_table_for_each_question_and_nothing_is_said_twice(fit, results, written):
    document = written.read_text(encoding="utf-8")
    main, supplement = parts(document)
    assert exhibits(main) == [f"{kind}-{name}" for name in ("yield", "comparison", "plan") for kind in ("fig", "tbl")]
    assert {"tbl-checks", "tbl-priors", "tbl-data", "tbl-reading", "tbl-cell-weight"} <= set(exhibits(supplement))
    assert "<strong>Table S1.</strong>" in supplement
    assert prose(document).index(results[0].verdict) < prose(document).index("were estimated with macrochem")
    text = html.unescape(re.sub(r"<(svg|script|style|nav).*?</\1>|<[^>]+>", "\n", main + supplement, flags=re.DOTALL))
    sentences = [found for found in re.split(r"(?<=\.) |\n", text) if len(found) > 60 and found.endswith(".")]
    assert len(sentences) > 20 and [found for found in set(sentences) if sentences.count(found) > 1] == []


def test_an_unidentified_yield_gets_no_number_and_its_warning_stands_once_before_the_figure(fit):
    poor = mc.fit(fit.study, drop=["sulfate", "acetate", "bicarbonate", "sulfide"], draws=250, chains=2)
    document = report_html(poor)
    text = html.unescape(document)
    assert text.count(poor.warnings[0].message) == 1
    assert text.index(poor.warnings[0].message) < text.index("<figure")
    assert "C-mol/mol (90%" not in prose(document) and "tbl-comparison" not in document


def test_nothing_is_computed_unasked_but_a_quick_comparison_of_cell_weights():
    study = mc.scenario("scenario1", conditions=range(20), biomass_yield=0.2, replicates=2)
    for drop in ([], ["cells"]):
        messages = []
        document = report_html(mc.fit(study, drop=drop, draws=200, chains=2), messages.append)
        assert messages == ["Writing the report"] and ("would take too long" in prose(document)) == (not drop)
        # Twenty rows are too many for the main part.
        assert exhibits(parts(document)[0]) == ["fig-yield"] and "contrast" not in " ".join(exhibits(document))


def test_a_trend_is_drawn_and_compared():
    document = report_html(mc.fit(mc.scenario("scenario1", conditions=[5, 15, 25]), cell_weight="trend", chains=1))
    assert "trend_band_marks" in document and "tbl-comparison" in exhibits(parts(document)[1])


def test_a_coculture_is_summarised_by_population():
    text = prose(report_html(mc.fit(mc.example("syntrophy")), compare=False))
    assert "yield of fermenter ranges" in text and "yield of methanogen ranges" in text


def test_a_time_course_shows_its_samples_and_rates():
    fit = mc.fit(mc.example("ecoli"), draws=300)
    document = report_html(fit, compare=False)
    main, supplement = parts(document)
    assert "fig-rates" in exhibits(main) and {"fig-course", "tbl-phases", "tbl-slopes"} <= set(exhibits(supplement))
    assert "Doubling time" in document and rates.METHODS in prose(document)


def test_the_methods_follow_the_options(fit):
    usual = methods_paragraph(fit)
    other = methods_paragraph(mc.fit(fit.study, priors="paper", drop=["cells"], replicates=2, draws=500))
    assert "partially pooled" in usual and "15 cultures" in usual and "simulated" in usual
    assert "Cell weight was" not in other
    for phrase in ("10 cultures", "cell counts were left out", "those of Paiva", "500 draws"):
        assert phrase in other
    assert "exactly calibrated" in usual and "differ in how much they grew" not in usual
    assert "differ in how much they grew" in methods_paragraph(mc.fit(fit.study, extents="culture"))
    assert "differ in how much" not in other and "each condition separately" in other
    loose = methods_paragraph(mc.fit(fit.study, calibration={"compounds": "3%", "lactate": "1%"}, draws=200))
    assert "1% for lactate; 3% for sulfate, acetate, bicarbonate and sulfide." in loose
    guessed = replace(fit.study, system_is_guessed=True, methods=("Gases were totalled with phreeqc.dat.",))
    text = prose(report_html(replace(fit, study=guessed), compare=False))
    assert "was guessed" in text and "US Geological Survey" in text and "guessed" not in usual
    assert "simulated" not in methods_paragraph(replace(fit, study=replace(fit.study, simulated=frozenset())))


def test_the_methods_of_a_fit_saved_by_the_first_version_describe_its_model():
    text = methods_paragraph(mc.load_fit(Path(__file__).parents[1] / "data" / "format1" / "fit.nc"))
    assert "exactly calibrated" in text and "8.0% ash" in text and "yield was inferred as a smooth" in text


def test_where_charts_cannot_be_drawn_a_page_is_still_written_and_word_says_why_not(fit, monkeypatch):
    def refuse():
        raise engine.ChartError("Charts cannot be drawn here.")

    monkeypatch.setattr(engine, "_check_address_space", refuse)
    document = parts(report_html(fit, compare=False))[0]
    assert "<svg" not in document and 'class="chart-spec"' in document
    with pytest.raises(mc.InputError, match=r"cannot be drawn here\. A report in HTML"):
        report_bytes(fit, "docx", compare=False)


def test_results_of_other_data_or_of_no_known_kind_are_refused(awkward, results):
    with pytest.raises(mc.InputError, match="another study"):
        report_html(awkward, results=results)
    with pytest.raises(mc.InputError, match="cannot show a Fit"):
        report_html(awkward, results=awkward)


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("missing/report.html", {}, "does not exist"),
        (".", {}, "is a folder"),
        ("data.csv", {}, "End its name with .html"),
        ("report.html", {"cell_weight": "sharde"}, 'Did you mean "shared"'),
        (".", {"quarto": True}, "never overwritten"),
        ("data.csv", {"quarto": True}, "never overwritten"),
        ("missing/project", {"quarto": True}, "does not exist"),
    ],
)
def test_bad_requests_are_refused_before_any_work(fit, tmp_path, out, options, message):
    (tmp_path / "data.csv").write_text("precious")
    with pytest.raises(mc.InputError, match=message):
        report(fit.study, tmp_path / out, progress=pytest.fail, **options)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"data.csv": "precious"}


def test_only_a_study_takes_options(fit, tmp_path):
    with pytest.raises(mc.InputError, match="finished fit cannot be changed"):
        report(fit, tmp_path / "report.html", seed=3)
    with pytest.raises(mc.InputError, match="read_study"):
        report("vials.csv", tmp_path / "report.html")


def test_a_chemostat_series_shows_pirts_law():
    fit = mc.fit(mc.read_study(Path(__file__).parents[2] / "report" / "data" / "maintenance.toml"))
    page = report_html(fit, compare=False)
    assert re.search(r"Pirt's law \(Pirt 1965\) to growth rates from 0.025 to 0.2 /h\..*Pirt SJ \(1965\)", prose(page))
    assert "Maximum yield (C-mol/mol)" in page and f"{fit.select('maintenance')[0].mean:.2f}" in page
