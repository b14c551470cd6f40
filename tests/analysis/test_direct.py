from dataclasses import replace

import numpy as np
import pytest

import macrochem as mc
from macrochem.analysis.classical.formulas import safe_formula


def test_direct_yields_are_the_papers_mass_balances():
    found = {d.method: d.value for d in mc.direct_yields(mc.example(), cell_weight=2e-13) if d.culture == "5 #1"}
    assert found["sulfate"] == pytest.approx((29.89 - 2 * 12.71) / 0.35 / 29.89)
    assert found["acetate"] == pytest.approx((29.89 - 27.02) / 0.35 / 29.89)
    assert found["sulfide"] == pytest.approx((29.89 - 2 * 13.52) / 0.35 / 29.89)
    assert found["bicarbonate"] == pytest.approx((29.89 - 25.73) / 0.30 / 29.89)
    assert found["cells"] == pytest.approx(3.2e9 * 2e-13 / 24.626 / (29.89e-3 * 0.003), rel=1e-4)


def test_several_reactions_need_all_the_compounds():
    noise = dict.fromkeys(["glucose", "O2", "CO2", "ethanol", "acetate", "glycerol"], 0)
    study = mc.simulate("yeast-glucose", conditions=[1], biomass_yield=2.0, noise=noise, replicates=1)
    assert [(d.method, d.value) for d in mc.direct_yields(study)] == [("all compounds", pytest.approx(2.0))]
    assert mc.direct_yields(study, drop=["O2", "CO2"]) == ()


def test_the_regression_agrees_with_least_squares_and_keeps_names_as_text():
    study, name = mc.example(), "__import__('os').getpid()"
    study = replace(study, covariates={**study.covariates, name: ("a", "b", "b") * 5})
    formulas = [f"yield ~ temperature + `{name}`", "yield ~ 1"]
    result = mc.regress(study, formulas, method="acetate")
    yields = (1 + study.values[:, 2] / study.values[:, 0]) / 0.35
    slope = np.polyfit(np.repeat([5, 10, 15, 20, 25], 3), yields, 1)[0]
    terms = {c.term: c for c in result.coefficients if c.formula == formulas[0]}
    assert terms["temperature"].mean == pytest.approx(slope, abs=0.2 * terms["temperature"].sd)
    assert f"{name}[b]" in terms
    assert [model.name for model in result.models] == formulas


@pytest.mark.parametrize(
    "formula",
    [
        "yield ~ __import__('os').getpid()",
        "yield ~ exec(t)",
        "yield ~ {t}",
        "yield ~ t.__class__",
        "yield ~ log(t)(t)",
        "yield ~ t (t)",
        "yield ~ bs(t, df=print(1))",
        "yield ~ t ** 9",
        "print(1) ~ t",
        "yield ~",
    ],
)
def test_a_formula_that_is_not_columns_and_known_functions_is_refused(formula):
    with pytest.raises(mc.InputError, match="formula"):
        safe_formula(formula, ["t"])


def test_a_formula_is_rebuilt_from_safe_parts():
    formula, used = safe_formula("yield ~ bs(t, df=4) + log(`p H`) + (1|strain)", ["t", "p H", "strain"])
    assert formula == "y ~ bs(column0_, df=4) + np.log(column1_) + ( 1 | column2_ )"
    assert used == ["t", "p H", "strain"]
