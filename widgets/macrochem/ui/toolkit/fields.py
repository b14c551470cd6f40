"""The control of each key of a study: its name on the screen, its help and its shape.

A key that is not listed still gets one, from its declaration if it is an option of the fit.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from macrochem.study.keys.declared import STUDY_KEYS
from macrochem.study.keys.settings import CHOICES, OPTIONS
from macrochem.study.project import CHEMISTRY_KEYS
from macrochem.ui.toolkit import nested_shapes, shapes
from macrochem.ui.toolkit.field import Field
from macrochem.ui.toolkit.shapes import Choice, Offer, Shape, entries, text

MAIN, TIME, REFERENCES, BOTTLE = "", "Time course or chemostat", "Controls, feed and start", "Closed bottle"
ERRORS, BIOMASS, ROWS, OTHER = "Known errors and calibration", "Known cell weight", "Which rows", "Other settings"
REACTOR, LAYOUT = "Fed-batch and off-gas", "Plates and other layouts"
SECTIONS = (MAIN, TIME, LAYOUT, REFERENCES, BOTTLE, REACTOR, ERRORS, BIOMASS, ROWS, OTHER)
FILE, ASSUMPTIONS, SAMPLER = "file", "assumptions", "sampler"
COUPLE_LABELS = {
    "donor": "Electron donor",
    "acceptor": "Electron acceptor",
    "donor_product": "The donor becomes",
    "acceptor_product": "The acceptor becomes",
    "carbon_source": "Carbon source",
    "nitrogen_source": "Nitrogen source",
}
# These have controls that are more than a box, such as the grid's cells or the explorer's ticks.
ELSEWHERE = {
    **dict.fromkeys(CHEMISTRY_KEYS, "Chemistry"),
    **COUPLE_LABELS,
    "substrate": "Substrate",
    "catabolism": "Catabolism",
    "anabolism": "Anabolism",
    "biomass_formula": "Biomass formula",
    "compounds": "Your own compounds",
    "formation_energies": "Your own formation energies",
    "data": "Files",
    "columns": "Read as",
    "units": "Unit",
    "leave_out": "Leave out",
    "corrections": "Corrected cells",
    "drop": "Measured",
    "cell_weight": "Cell weight by condition",
    "replicates": "Replicates",
}


def _measurements(offer: Offer) -> Iterable[str]:
    return ("compounds", *offer.measurements)


def _compounds(offer: Offer) -> Iterable[str]:
    return offer.compounds


def _option(key: str, section: str, label: str = "", labels: Mapping[Any, str] | None = None, term: str = "") -> Field:
    option = OPTIONS[key]
    shape: Shape = shapes.anything
    if key in CHOICES:
        shape = Choice({value: (labels or {}).get(value, value) for value in CHOICES[key]}, option.default)
    elif option.limits:
        shape = text(str(option.default), numeric=True)
    explained = option.help[0].upper() + option.help[1:] + "."
    return Field(key, section, label or key.replace("_", " ").capitalize(), shape, term=term or explained)


_ALL = {"compounds": "every compound", "all": "every assay", "*": "everything"}
_ACROSS = ("What each well or time holds", text("such as OD600, or glucose (g/L)"))
_SPLIT = ("Split labels such as WT-1", nested_shapes.split)
_PROXIES = {"protein": "such as 55%", "COD": "such as 1.42 g/g"}
_PATTERNS = "A chosen value can be edited: blank* is all that start so, and >4 or 4 to 6 is a range."
_LISTED = (
    Field("condition", MAIN, "Condition", shapes.columns, "What you varied. Tick more than one to cross them."),
    Field("block", MAIN, "Run together by", shapes.column, "A day, batch or plate that cultures share."),
    Field("volume", MAIN, "Culture volume", text("such as 3 mL, or a column"), "Needed if anything is per vial."),
    Field("time", TIME, "Time", shapes.columns, "The column of sampling times, or a date and a clock time."),
    Field("window", TIME, "Window", shapes.span, "Use the samples between these times, in the table's unit."),
    Field("phases", TIME, "Phases", nested_shapes.phases, "Left empty, they are found from the samples."),
    Field("culture", TIME, "Culture name", shapes.columns, "Rows that agree in these are one culture."),
    Field("growth_rate", TIME, "Growth rate", shapes.column, "A chemostat's dilution rate. It gives the maintenance."),
    Field("across", LAYOUT, *_ACROSS, "For a table with a column for each. Add a plate's layout as one more file."),
    Field("split", LAYOUT, *_SPLIT, "Name the parts, such as: strain, replicate."),
    Field("blank", LAYOUT, "Blank wells", shapes.rows, "Medium alone. Their OD is subtracted."),
    Field("control", REFERENCES, "Uninoculated controls", shapes.rows, f"Their change is subtracted. {_PATTERNS}"),
    Field("feed", REFERENCES, "Feed rows", shapes.rows, "Samples of the feed or of the fresh medium."),
    Field("feed", REFERENCES, "Feed, if it has no rows", entries(_compounds, {"": "such as 10 g/L ± 2%"})),
    Field(
        "start",
        REFERENCES,
        "Start, if the table has only the end",
        entries(lambda o: o.measurements, {"": "such as 30 ± 0.5 mM"}),
    ),
    Field(
        "bottle",
        BOTTLE,
        "Bottle",
        nested_shapes.bottle,
        "Gases and dissolved readings become whole-bottle amounts. Each box may name a column.",
    ),
    Field("fed", REACTOR, "Fed in", nested_shapes.feeds, "Give a running volume, or else a rate, and what it holds."),
    Field("sampled", REACTOR, "Drawn at each sampling", text("such as 10 mL, or a column")),
    Field("evaporated", REACTOR, "Water evaporated", text("such as 0.25 mL/h, or a column")),
    Field("negligible", REACTOR, "None is left of", shapes.compounds, "Fed, but too low to measure."),
    Field("decay", REACTOR, "Decay without cells", entries(_compounds, {"": "such as 0.0086 /h"})),
    Field("off_gas", REACTOR, "Off-gas", nested_shapes.off_gas, "Needed only if the off-gas is in per cent."),
    Field(
        "errors",
        ERRORS,
        "Scatter of one reading",
        entries(_measurements, {"": "such as 0.15 mM, or 2%"}, _ALL),
        "Left empty, it is estimated from your replicates.",
        "The standard deviation of repeated readings.",
    ),
    Field(
        "calibration",
        ERRORS,
        "Calibration of each assay",
        entries(lambda o: ("all", *_measurements(o)), {"compounds": "2%", "dry_weight": "4%"}, _ALL, "all"),
        "How far all of an assay's readings may be off together. 0 is exact.",
        "The standard deviation of a systematic, proportional error.",
    ),
    Field(
        "detection_limit",
        ERRORS,
        "Detection limit",
        entries(_measurements, {"": "such as 0.1 mM"}, _ALL, "compounds"),
        "For cells that say n.d.",
    ),
    Field("below_detection", ERRORS, "Other words for not detected", shapes.words("such as n.a., no peak")),
    Field(
        "known_cell_weight",
        BIOMASS,
        "Dry weight of one cell",
        text("such as 0.28 pg ± 10%"),
        "Left empty, it is estimated.",
    ),
    Field("od_factor", BIOMASS, "Dry weight per OD unit", text("such as 0.4 g/L ± 5%")),
    Field("ash", BIOMASS, "Ash in the dry weight", text("such as 8%", numeric=True)),
    Field(
        "per_dry_weight",
        BIOMASS,
        "In a gram of dry weight",
        entries(
            lambda _: ("protein", "COD", "wet_weight", "carbon", "nitrogen", "VSS"),
            _PROXIES,
            {"wet_weight": "wet weight"},
        ),
        "For biomass that was measured as one of these.",
    ),
    Field("where", ROWS, "Use only rows where", shapes.rows, _PATTERNS),
    Field("exclude", ROWS, "Skip rows where", shapes.rows),
    Field("average", ROWS, "Average repeated readings", shapes.flag, "Such as several injections of one sample."),
    Field(
        "side_by_side",
        ROWS,
        "Repeated columns are",
        Choice({None: "not expected", "cultures": "different cultures", "readings": "readings of one culture"}),
    ),
    Field("units", OTHER, "Unit where the table has none", entries(lambda _: ["compounds"], {"": "mM"}, _ALL)),
    Field(
        "uptake",
        OTHER,
        "Sign of what was consumed",
        Choice({None: "negative, and checked", "positive": "positive", "negative": "negative, not checked"}),
    ),
    Field(
        "dilution",
        OTHER,
        "Dilution before measuring",
        entries(lambda o: ("*", *o.measurements), {"": "a factor or a column"}, _ALL, "*"),
    ),
    Field("yield_unit", OTHER, "Unit of yield", shapes.yield_unit, "For every sentence, chart, table and report."),
    Field("name", OTHER, "Name of the study", text()),
    Field("credit", OTHER, "Whose data they are", text()),
    Field("simulated", OTHER, "The data are simulated", shapes.flag),
    Field("sheet", FILE, "Sheets", shapes.sheets),
    Field("range", FILE, "Range of cells", text("such as A3:F20")),
    Field("decimal", FILE, "Decimal mark", Choice({None: "automatic", ".": "point: 1.5", ",": "comma: 1,5"})),
    Field("encoding", FILE, "Text encoding", text("such as cp1251")),
    Field("labels", FILE, "Added columns", shapes.free_entries, "A column with one value throughout, such as strain."),
    Field("across", FILE, *_ACROSS),
    Field("split", FILE, *_SPLIT),
    Field("where", FILE, "Rows to use", shapes.rows),
    Field("exclude", FILE, "Rows to skip", shapes.rows),
    _option(
        "biomass_yield",
        ASSUMPTIONS,
        "Yield by condition",
        {"separate": "each its own", "shared": "one for all", "trend": "a smooth curve", "pirt": "Pirt's law"},
    ),
    Field("yield_by", ASSUMPTIONS, "Yield depends on", shapes.factor),
    Field("yield_variation", ASSUMPTIONS, "Replicates' yields differ by", text("about 6%; 0 if they do not")),
    Field("unaccounted", ASSUMPTIONS, "Substrate that may go elsewhere", text("about 7%; 0 if none")),
    _option(
        "extents",
        ASSUMPTIONS,
        "How far replicates grew",
        {"auto": "may differ a little", "condition": "all the same", "culture": "each its own amount"},
    ),
    _option(
        "likelihood",
        ASSUMPTIONS,
        "Scatter of the assays",
        {"normal": "ordinary", "robust": "allow for outliers"},
        "The likelihood: normal, or Student's t.",
    ),
    _option(
        "priors",
        ASSUMPTIONS,
        "Starting assumptions",
        {"auto": "weak", "paper": "the paper's, for 30 mM lactate"},
        "The priors.",
    ),
    Field(
        "prior",
        SAMPLER,
        "Your own priors",
        entries(lambda offer: offer.priors, {"cell_weight": "lognormal(2e-13, 0.3)"}),
        "The Checks view lists those in use.",
    ),
    _option("draws", SAMPLER, "Draws per chain"),
)
_COVERED = {"format", *ELSEWHERE, *(field.key for field in _LISTED)}
FIELDS = (
    *_LISTED,
    *(
        _option(key, SAMPLER)
        if key in OPTIONS
        else Field(key, OTHER, key.replace("_", " ").capitalize(), shapes.anything)
        for key in STUDY_KEYS
        if key not in _COVERED
    ),
)
LABELS = {field.key: field.label for field in reversed(FIELDS)} | ELSEWHERE
CHOICE_LABELS = {field.key: field.shape.labels for field in FIELDS if isinstance(field.shape, Choice)}


def section(name: str) -> list[Field]:
    return [field for field in FIELDS if field.section == name]
