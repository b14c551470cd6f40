"""A study's mass balance as a table of text. The command line uses it, so nothing here imports Altair."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrochem.charts import labels as words
from macrochem.charts.markup import Table, table

if TYPE_CHECKING:
    from macrochem.study.study import Study

# The fields of an entry, each with its header and its sign in the sum.
_TERMS = {
    "end": ("Held at the end", "+"),
    "start": ("Held at the start", "−"),
    "change": ("Change as given", "+"),
    "outflow": ("Outflow", "+"),
    "sampled": ("In samples", "+"),
    "gas": ("Left as gas", "+"),
    "decayed": ("Decayed", "+"),
    "fed": ("Fed", "−"),
    "blank": ("In controls", "−"),
}


def ledger_table(study: Study) -> Table:
    """What each culture held, lost and was fed, and so what its cells made. It has no rows for plain vials."""
    entries = study.ledger
    terms = [name for name in _TERMS if any(getattr(entry, name) for entry in entries)]
    has_headspace = any(entry.headspace for entry in entries)
    cultures = {label: position for position, label in enumerate(study.cultures)}
    rows = []
    for entry in entries:
        m = study.measurement_names.index(entry.measurement)
        fitted = f"{_amount(study.values[cultures[entry.culture], m])} {study.measurements[m].unit}".strip()
        rows.append(
            (
                entry.culture,
                words.with_unit(entry.measurement, entry.unit),
                *(_amount(getattr(entry, name)) for name in terms),
                _amount(entry.made),
                _amount(entry.headspace) if has_headspace else "",
                "" if entry.litres is None else _range(*entry.litres),
                "" if entry.span is None else _range(*entry.span),
                fitted,
            )
        )
    time = f"Time ({study.samples.time_unit})" if study.samples else "Time"
    headers = (
        *("Culture", "Measurement", *(_TERMS[name][0] for name in terms), "Made"),
        *("In the headspace at the end", "Volume (L)", time, "Change fitted"),
    )
    return table(headers, rows, _caption(study, terms))


def _caption(study: Study, terms: list[str]) -> str:
    formula = " ".join(f"{_TERMS[name][1]} {_TERMS[name][0].lower()}" for name in terms).removeprefix("+ ")
    sentences = [f"The ledger. Made = {formula}. What the cells consumed is negative."]
    if "outflow" in terms and not study.basis.endswith("/h"):
        sentences.append("Gas is its rate divided by the dilution rate.")
    if study.basis == "mM" and any(entry.litres for entry in study.ledger):
        sentences.append("The change fitted is per litre of the volume at the start.")
    if "sampled" in terms:
        sentences.append("It also counts what the cells in the samples would have gone on to make, and so is larger.")
    return " ".join(sentences)


def _amount(number: float) -> str:
    return f"{number + 0.0:.4g}"


def _range(first: float, last: float) -> str:
    return " to ".join(dict.fromkeys(map(_amount, (first, last))))
