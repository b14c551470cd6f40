"""The scoreboard's chemostats. Each set's figures are those of ../shared/data/README.md, which credits them.

Its yields in C-mol assume no ash, so the studies that are compared with them state that too.
"""

from __future__ import annotations

from field_reading import lactis, read, rhodotorula, yeast
from field_scoring import TOO_LITTLE, TOO_MUCH, Cause, Options, Row, Rows, Run, Value, Within

GLUCOSE = 180.16  # g/mol
NOT_PIRT = Cause("maintenance", "Pirt's law")


def _maximum(run: Run, name: str, plain: float, series: str | None = None, cause: Cause | None = NOT_PIRT) -> Row:
    return run.row(
        name, "g/g", run.value("max_yield_molar", series, per=GLUCOSE), plain, tolerance=Within(0.06), cause=cause
    )


def yeast_chemostat(options: Options) -> Rows:
    """From the specific rates alone. The authors weighed the biomass."""
    run = Run(yeast(), options)
    study, least_squares = run.fit.study, [0.44, 0.50, 0.49, 0.48, 0.48, 0.46, 0.48, 0.38, 0.26, 0.23]
    for rate, plain, weighed in zip(study.conditions, least_squares, study.covariates["Yield"], strict=True):
        yield run.row(f"Yield at {rate} /h", "g/g", run.value("yield_mass", rate), plain, weighed)


def lactis_chemostat(options: Options) -> Rows:
    """The cells are built from amino acids. A user who does not know that must be told."""
    other_source = Cause("balance", "another carbon source")
    for built_from, keys in (("glucose", {}), ("the medium", {"anabolism": "medium -> biomass"})):
        run = Run(lactis(ash=0, **keys), options)
        for strain, plain in (("WT", 1.20), ("ccpa", 1.31)):
            name = f"Yield of {strain}, with biomass from {built_from}"
            yield run.row(name, "C-mol/mol", run.value("yield", strain), plain, cause=other_source)


def methanogen_chemostats(options: Options) -> Rows:
    run = Run(read("methanogens", ash=0), options)
    for strain, plain, published in (("MM", 0.0139, 0.0146), ("ZZ", 0.0137, 0.0128), ("ΔH", 0.0090, 0.0085)):
        ours = run.value("yield", strain)
        yield run.row(f"Yield of {strain} on H2", "C-mol/mol", ours, plain, published, cause=TOO_LITTLE)


def ecoli_chemostat_summary(options: Options) -> Rows:
    run = Run(read("ecoli-summary", ash=0), options)
    yields = [run.value("yield", rate) for rate in run.fit.study.conditions]
    electrons = run.recoveries("electrons").values()
    for end, pick, plain, published in (("Lowest", min, 3.14, 101), ("Highest", max, 3.88, 124)):
        yield run.row(f"{end} yield", "C-mol/mol", pick(yields), plain, cause=TOO_MUCH)
        yield run.row(f"{end} recovery of electrons", "%", Value(pick(electrons)), published=published)


def ecoli_chemostat(options: Options) -> Rows:
    run = Run(read("ecoli-chemostat"), options)
    near_wash_out = Cause("balance", r"0\.415")
    for rate, plain, cause in (("0.044", 0.507, None), ("0.388", 0.604, None), ("0.415", 0.266, near_wash_out)):
        yield run.row(f"Yield at {rate} /h", "g/g", run.value("yield_mass", rate), plain, cause=cause)
    # The listed line already stops short of wash-out, so the warning that the law ends there explains no miss.
    yield _maximum(run, "Maximum yield", 0.595, cause=None)
    yield run.row("Maintenance", "mmol/g/h", run.value("maintenance"), 0.16)


def rhodotorula_chemostat(options: Options) -> Rows:
    run = Run(rhodotorula(), options)
    for series, maximum, upkeep in (("first", 0.416, 0.025), ("second", 0.418, 0.18)):
        yield _maximum(run, f"Maximum yield, {series} series", maximum, series)
        ours = run.value("maintenance", series)
        yield run.row(f"Maintenance, {series} series", "mmol/g/h", ours, upkeep, cause=NOT_PIRT)


def yeast_chemostats_compiled(options: Options) -> Rows:
    for oxygen, system, plain in (("aerobic", "yeast-glucose", 0.491), ("anaerobic", "yeast-anaerobic", 0.086)):
        run = Run(read("yeast-compiled", where={"oxygen": oxygen}, condition="D", system=system), options)
        yield _maximum(run, f"Maximum yield, {oxygen}", plain)


def yeast_maintenance(options: Options) -> Rows:
    """The four anaerobic rates of Boender et al. 2009, which are rows of the compiled file."""
    study = read("yeast-compiled", where={"study": "Boender 2009"}, condition="D", system="yeast-anaerobic")
    run = Run(study, options)
    yield run.row("Maximum yield", "g/g", run.value("max_yield_molar", per=GLUCOSE), 0.097, cause=NOT_PIRT)
    yield run.row("Maintenance", "mmol/g/h", run.value("maintenance"), 0.51, 0.50, cause=NOT_PIRT)
