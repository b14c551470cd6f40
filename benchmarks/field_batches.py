"""The scoreboard's batches and fed-batch. Each set's figures are those of ../shared/data/README.md, which credits them.

Its yields in C-mol assume no ash, so the studies that are compared with them state that too.
"""

from __future__ import annotations

import pandas as pd
from field_reading import DATA, bacteroides, read
from field_scoring import TOO_LITTLE, TOO_MUCH, Between, Cause, Options, Rows, Run, Value, Within

from macrochem.analysis.classical.direct import plain_ratios
from macrochem.analysis.classical.slopes import culture_slopes
from macrochem.analysis.derived.rates import phases

GROWTH_RATE = Within(0.12)
TOO_FEW_READINGS = Cause("rates", "lower bound|no growth rate")


def _by_run(run: Run, quantity: str, compound: str | None = None) -> pd.Series:
    """Our mean for each condition."""
    names = run.fit.study.conditions
    return pd.Series({name: run.value(quantity, f"{compound}:{name}" if compound else name).mean for name in names})


def _distances(ours: pd.Series, published: pd.Series) -> pd.Series:
    """In %, for each run with a published rate. A run for which we give none counts as 100% away."""
    both = ours.index.intersection(published.dropna().index)
    return 100 * (ours[both] / published[both] - 1).abs().fillna(1)


def _growth_distances(run: Run, published: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Of our growth rates, and of the plain slopes of ln biomass over the same phases."""
    slopes = pd.Series(culture_slopes(run.fit), run.fit.study.culture_conditions)
    return _distances(_by_run(run, "growth_rate"), published), _distances(slopes, published)


def bacteroides_batch(options: Options) -> Rows:
    run, glucose = Run(bacteroides(), options), 6.79
    yield run.row("Cells per glucose", "1e9 cells/mmol", run.value("cell_yield", per=1e9), 1100 / glucose)
    (experiment,) = run.fit.study.conditions
    for product, made in {"succinate": 6.94, "acetate": 9.14, "lactate": 3.10, "formate": 1.65}.items():
        ours = run.value("product_yield", f"{product}:{experiment}")
        yield run.row(f"{product.capitalize()} per glucose", "mol/mol", ours, made / glucose)
    yield run.row("Carbon in the products", "%", Value(run.recoveries("carbon")[experiment]), 95)


def ecoli_batch_keio(options: Options) -> Rows:
    run = Run(read("ecoli-batch", ash=0), options)
    yields = _by_run(run, "yield")
    for name, share, plain in (("Lower quartile", 0.25, 3.40), ("Median", 0.5, 4.04), ("Upper quartile", 0.75, 4.56)):
        yield run.row(f"{name} of the yields", "C-mol/mol", Value(yields.quantile(share)), plain)
    for number, plain in enumerate((3.85, 3.89, 3.86, 4.43), start=1):
        yield run.row(f"Yield of WT_BW_6_{number}", "C-mol/mol", run.value("yield", f"WT_BW_6_{number}"), plain)

    paper = pd.read_excel(DATA / "ecoli-batch-keio" / "published_rates.xlsx")
    paper = paper.pivot_table(index="experiments", columns="parameter name", values="Berges_2020")
    growth, slopes = _growth_distances(run, paper["growth_rate"])
    uptake = _distances(_by_run(run, "specific_rate", "glucose"), paper["Glc_q"])
    for runs, share, limit in (("median run", 0.5, Between(0, 5)), ("nine runs in ten", 0.9, Between(0, 15))):
        name = f"distance from the published, {runs}"
        yield run.row(
            f"Growth rate's {name}", "%", Value(growth.quantile(share)), slopes.quantile(share), tolerance=limit
        )
        yield run.row(f"Glucose uptake's {name}", "%", Value(uptake.quantile(share)), tolerance=limit)


def ecoli_dha(options: Options) -> Rows:
    run, paper = Run(read("ecoli-dha"), options), pd.read_csv(DATA / "ecoli-dha" / "published_rates.csv", index_col=0)
    ours, plain = ((own <= 100 * GROWTH_RATE.share).sum() for own in _growth_distances(run, paper["growth_rate"]))
    name = "Growth rates within 12% of the published"
    yield run.row(name, "runs of 19", Value(ours), plain, tolerance=Between(16, 19))
    uptake = _distances(_by_run(run, "specific_rate_per_od", "dihydroxyacetone"), paper["DHA_q"])
    name = "Uptake's distance from the published, median run"
    yield run.row(name, "%", Value(uptake.median()), tolerance=Between(0, 10))


def syngas_reactor(options: Options) -> Rows:
    run = Run(read("syngas", ash=0), options)
    from_electrons = [0.038, 0.024, 0.018, 0.028, 0.028, 0.039, 0.035, 0.029, 0.030, 0.037]
    for mix, plain in zip(run.fit.study.conditions, from_electrons, strict=True):
        yield run.row(f"Yield on CO, gas mix {mix}", "C-mol/mol", run.value("yield", mix), plain)


def formate_flasks(options: Options) -> Rows:
    run = Run(read("formate"), options)
    flasks = pd.read_csv(DATA / "formate-flasks" / "20210810_gDCW_carbon_lim.csv").query("condition == 'formate'")
    yield run.row("Yield", "g/g", run.value("yield_mass"), flasks["g_DCW_L"].sum() / flasks["carbon_g/L"].sum(), 0.0384)


def gut_isolates(options: Options) -> Rows:
    """Three species in one medium, and then the two ends of the listed range of carbon in the products."""
    run = Run(read("gut"), options)
    for species, plain in plain_ratios(run.fit, "od_yield").items():
        yield run.row(f"OD per glucose, {species}", "OD/mM", run.value("od_yield", species), plain, cause=TOO_MUCH)
    for species, medium, plain in (("B.fragilis", "gamma", 54), ("B.theta", "BHI", 441)):
        run = Run(read("gut", where={"species": species, "medium": medium}), options)
        ours = Value(run.recoveries("carbon")[species])
        yield run.row(f"Carbon in the products, {species} in {medium}", "%", ours, plain)


def streptomyces_batch(options: Options) -> Rows:
    listed = {
        (21, 33): (0.235, {"glucose": -1.01, "glutamate": -2.50, "CO2": 7.4}),
        (41, 57): (0.017, {"glucose": -0.25, "glutamate": -0.95, "CO2": 3.9}),
    }
    run = Run(read("streptomyces", phases=[list(span) for span in listed]), options)
    yield run.row("Growth rate", "1/h", run.value("growth_rate"), 0.26, 0.246, GROWTH_RATE, TOO_FEW_READINGS)
    yield run.row("Recovery of carbon", "%", Value(*run.recoveries("carbon").values()), (65 + 68) / 2)
    for phase, ((start, end), (grams, rates)) in zip(phases(run.fit), listed.items(), strict=True):
        for own in phase.specific_rates:
            compound = own.index.partition(":")[0]
            if compound in rates:
                name, ours = f"Rate of {compound}, {start} to {end} h", Value(own.mean, own.q05, own.q95)
                yield run.row(name, "mmol/g/h", ours, rates[compound], tolerance=Within(0.2))
        part = Run(read("streptomyces", window=[start, end]), options)
        yield part.row(f"Yield, {start} to {end} h", "g/g", part.value("yield_mass"), grams, cause=TOO_LITTLE)


def yeast_fed_batch(options: Options) -> Rows:
    early, whole = Run(read("yeast-fed-batch", window=[0, 4.6]), options), Run(read("yeast-fed-batch"), options)
    ours = whole.value("growth_rate")
    yield whole.row("Growth rate", "1/h", ours, 0.311, tolerance=GROWTH_RATE, cause=TOO_FEW_READINGS)
    for run, end, plain in ((early, 4.6, 0.206), (whole, 25.9, 0.568)):
        ours = run.value("yield_mass")
        yield run.row(f"Yield to {end} h", "g/g", ours, plain, tolerance=Within(0.08), cause=TOO_LITTLE)
    yield whole.row(
        "Recovery of carbon", "%", Value(*whole.recoveries("carbon").values()), 98, tolerance=Between(93, 103)
    )


def nitrate_reducers(options: Options) -> Rows:
    for name, rate, per_nitrate in (("BB-1", 0.150, 0.0242), ("PD-1", 0.221, 0.0558)):
        run = Run(read("nitrate", where={"exp_id": name}), options)
        ours = run.value("growth_rate")
        yield run.row(f"Growth rate of {name}", "1/h", ours, rate, tolerance=GROWTH_RATE, cause=TOO_FEW_READINGS)
        yield run.row(f"OD per nitrate, {name}", "OD/mM", run.value("od_yield"), per_nitrate, tolerance=Within(0.08))
        if name == "BB-1":
            yield run.row(f"Nitrite per nitrate, {name}", "mol/mol", run.value("product_yield", "nitrite:all"), 0.995)
