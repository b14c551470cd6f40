"""Made-up tables that once gave a wrong answer. The expected figures were worked out from them by hand."""

from pathlib import Path

import numpy as np
import pytest

import macrochem as mc

CASES = Path(__file__).parents[1] / "data" / "model"


def fitted(name, **keys):
    fit = mc.fit(mc.read_study(CASES / f"{name}.toml", **keys))
    assert not warned(fit, "sampling")
    return fit


def warned(fit, code):
    return " ".join(warning.message for warning in fit.warnings if warning.code == code)


def test_more_biomass_than_carbon_is_called_impossible_and_not_argued_away():
    fit = fitted("more-biomass-than-carbon")
    assert "impossible" in warned(fit, "balance")
    by_hand = np.array([0.95 / 10, 1.12 / 12, 1.05 / 11]) / 24.626e-3
    np.testing.assert_allclose([plain.value for plain in fit.plain_yields], by_hand, rtol=1e-3)
    assert all(e.identified and e.q05 < y < e.q95 for e, y in zip(fit.select("yield"), by_hand, strict=True))


def test_a_condition_with_excess_carbon_is_named_and_the_other_keeps_its_yield():
    fit = fitted("excess-carbon")
    lean, rich = fit.select("yield")
    assert fit.warnings[0].code == "balance"
    assert "rich" in fit.warnings[0].message
    assert lean.identified and not rich.identified
    assert lean.mean == pytest.approx((5.033 - 4.033 / 2 - 4.033 / 3) / 0.175 / 5.033, rel=0.05)
    assert not fitted("excess-carbon", **fit.warnings[0].remedies[0].keys).warnings


def test_electrons_missing_from_every_culture_are_warned_of():
    fit = fitted("missing-electrons")
    assert "77% of the electrons" in warned(fit, "balance")
    assert fit.select("yield")[0].q05 < 0.030 / 24.626e-3 / 81.75 < fit.select("yield")[0].q95


def test_with_no_carbon_left_there_is_only_an_upper_bound():
    fit = fitted("no-carbon-left")
    assert "no carbon is left" in warned(fit, "carbon_gap")
    for quantity in ("yield", "cell_weight"):
        (estimate,) = fit.select(quantity)
        assert not estimate.identified
        assert (estimate.lower_bound, estimate.upper_bound) == (None, estimate.q95)


def test_a_low_yield_is_not_pulled_up_by_the_prior():
    fit = fitted("low-yield", ash=0)
    assert fit.summary()["mean"].between(0.030, 0.035).all()
    # Acetate takes 4 CO, ethanol 6, and a C-mol of biomass 2.1.
    biomass = 0.20 / 24.626e-3
    assert mc.direct_yields(fit.study)[0].value == pytest.approx(biomass / (4 * 20 + 6 * 25 + 2.1 * biomass), rel=1e-3)


def test_an_unlisted_product_leaves_the_cells_as_counted():
    fit = fitted("unlisted-product")
    assert warned(fit, "balance")
    assert fit.summary("cell_yield")["mean"].item() == pytest.approx(1e11, rel=0.05)


def test_an_od_factor_that_no_microbe_has_is_warned_of():
    assert "The usual figure is 0.3 to 0.6 g/L" in warned(fitted("implausible-od"), "implausible")


def test_one_bad_condition_leaves_the_other_as_when_fitted_alone():
    fit, alone = fitted("one-bad-condition"), fitted("one-bad-condition", where={"medium": "plain"})
    plain, salted = fit.select("yield")
    assert "salted" in warned(fit, "balance")
    assert plain.identified and not salted.identified
    assert plain.mean == pytest.approx(1.50, abs=0.05)
    assert plain.sd == pytest.approx(alone.select("yield")[0].sd, rel=0.2)


def test_two_bad_vials_are_named_and_spoil_nothing():
    fit = fitted("two-strains")
    assert [warning.cultures for warning in fit.warnings if warning.code == "balance"] == [("V8", "V15")]
    true = np.outer([1, 1 / 1.45], [0.216, 0.240, 0.264]).ravel()
    assert all(e.identified and e.q05 < y < e.q95 for e, y in zip(fit.select("yield"), true, strict=True))


def means(fit, quantity="yield"):
    return np.array([estimate.mean if estimate.identified else np.nan for estimate in fit.select(quantity)])


def ratio_of(fit, level, reference):
    (found,) = (c for c in mc.contrast(fit, reference=reference, quantity="yield") if c.level == level)
    return found.ratio


def test_wash_out_is_named_and_the_other_rates_keep_their_yields():
    fit = fitted("wash-out")
    # The carbon that did not become CO2 or acetate gives 3.0 to 3.8.
    assert ((means(fit)[:13] > 2.85) & (means(fit)[:13] < 3.85)).all()
    assert "0.415" in warned(fit, "balance") and "glucose" not in warned(fit, "balance")


def test_replicates_that_vary_are_not_taken_for_a_difference():
    ratio = ratio_of(fitted("varied-replicates"), "B", "A")
    # A t test gives 0.905 (0.74 to 1.10).
    assert ratio.mean == pytest.approx(0.905, abs=0.03)
    assert 0.70 < ratio.q05 < 0.82 and 1.02 < ratio.q95 < 1.15


def test_days_are_pointed_out_and_then_cancel():
    (warning,) = fitted("paired-days").warnings
    assert warning.code == "block"
    fit = fitted("paired-days", **warning.remedies[0].keys)
    ratio = ratio_of(fit, "mutant", "wild type")
    # The paired t test gives 0.853 (0.83 to 0.87).
    assert ratio.mean == pytest.approx(0.853, abs=0.01) and 0.80 < ratio.q05 < ratio.q95 < 0.90
    # The yield itself is as uncertain as four such days make it: a t interval is ±21%.
    assert all(0.12 < (e.q95 - e.q05) / 2 / e.mean < 0.25 for e in fit.select("yield"))


def test_missing_carbon_is_reported_and_the_yields_stay_as_weighed():
    fit = fitted("missing-carbon")
    np.testing.assert_allclose(means(fit), [0.691, 0.608], rtol=0.03)
    np.testing.assert_allclose(means(fit, "unaccounted"), 0.25, atol=0.04)
    assert "unaccounted for" in warned(fit, "balance")


def test_a_stated_cell_weight_holds_in_every_condition_unless_asked_to_vary():
    fit, varying = fitted("known-weight"), mc.fit(mc.read_study(CASES / "known-weight.toml"), cell_weight="partial")
    np.testing.assert_allclose(means(fit), 2.03, rtol=0.025)
    assert all((e.q95 - e.q05) / 2 < 0.07 * e.mean for e in fit.select("yield"))
    assert len(fit.select("cell_weight")) == 1 and len(varying.select("cell_weight")) == 4


def test_a_stated_od_factor_makes_a_lower_od_a_lower_yield():
    fit = fitted("od-mutants")
    ratio = ratio_of(fit, "Δcrc", fit.study.conditions[0])
    assert ratio.mean == pytest.approx(0.78, abs=0.02) and ratio.q95 < 0.9


def test_a_vague_od_factor_does_not_push_the_yields_of_many_conditions():
    noise = {"glucose": 0.1, "acetate": 0.1, "od": "2%"}
    study = mc.simulate("ecoli-overflow", conditions=range(12), biomass_yield=3.5, split=[1, 0.2], noise=noise)
    fit = mc.fit(study, prior={"od_factor": "lognormal(0.4, 0.1)"}, chains=2, draws=400)
    assert means(fit).mean() == pytest.approx(np.mean([plain.value for plain in fit.plain_yields]), rel=0.025)


def test_zeros_of_acetate_do_not_raise_a_weighed_yield():
    weighed = np.array([4.02, 4.10, 4.17, 4.21, 4.19, 4.27]) / 8
    np.testing.assert_allclose(means(fitted("weighed-chemostat"), "yield_mass")[:6], weighed, rtol=0.04)


def test_either_donor_may_be_unused():
    fit = fitted("second-donor")
    np.testing.assert_allclose(means(fit), 0.031, rtol=0.03)
    assert not fit.warnings


def test_a_tenfold_slip_is_named_and_costs_nothing_else():
    fit = fitted("tenfold-slip", ash=0)
    assert means(fit) == pytest.approx(3.24, rel=0.03)
    assert (fit.warnings[0].cultures, fit.warnings[0].measurements) == (("2",), ("dry_weight",))


@pytest.mark.release
@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.toml")))
def test_the_sampler_works_at_other_seeds(name):
    for seed in (1, 2):
        fitted(name, seed=seed)
