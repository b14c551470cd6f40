"""The words of headers that have a meaning, other than the names of compounds and the units."""

import re
import unicodedata
from typing import Literal

from macrochem.study.study import Kind

type Part = Literal["", "start", "end", "change", "consumed", "fed"]

_PART_WORDS: dict[Part, str] = {
    "start": "start initial init begin before t0 feed influent inflow inlet",
    "end": "end final after tf tend effluent outflow outlet out residual",
    "change": "change delta δ diff difference net gain gained produced production formed evolution evolved secretion",
    "consumed": "consumed consumption uptake used",
}
PARTS: dict[str, Part] = {word: part for part, words in _PART_WORDS.items() for word in words.split()}
FILLERS = frozenset({"conc", "concentration", "amount", "of", "at"})
SPREAD_WORDS = frozenset({"sd", "se", "sem", "std", "stdev", "stddev", "stderr", "error", "err", "±"})
SUMMARY_WORDS = SPREAD_WORDS | {"mean", "avg", "average", "cv", "rsd"}
NOT_VALUES = SPREAD_WORDS | {"cv", "area", "n"}
# A header with one of these is a measurement only if no plainer header gives the same.
ASIDES = frozenset(
    {"mean", "avg", "average", "dissolved", "aq", "aqueous", "liquid", "headspace", "gas", "partial", "pressure"}
)
BIOMASS: dict[Kind, re.Pattern[str]] = {
    "cells": re.compile(r"(total )?cells?( ?(counts?|numbers?|density))?|counts?|cfu"),
    "od": re.compile(r"(od|o\.d\.|o d|optical density|absorbance)( ?\d{3}( ?nm)?)?|a[4-7]\d\d"),
    "dry_weight": re.compile(r"(cell )?dry ?(cell )?(weight|wt\.?|mass|biomass)|dw|cdw|dcw"),
}
# What a reactor's software calls the rates of its gases, and the part that each is.
GAS_RATES: dict[tuple[str, Part], re.Pattern[str]] = {
    ("CO2", ""): re.compile(r"cer|cpr|ctr|(co2|carbon dioxide) transfer rate"),
    ("O2", "consumed"): re.compile(r"our|otr|(o2|oxygen) transfer rate"),
}
# Where a gas was read, and how its share is counted. The conversion reads these from the header itself.
GAS_WORDS = re.compile(r"(?i)(?<![^\W_])((in )?(off[ _-]?gas|exhaust|(dry|wet)([ _]gas)?)|cumulative|total)(?![^\W_])")
_LOG = re.compile(
    r"(?<![A-Za-z])(?i:(log[ _]?(?:10|2)(?!\d)|log|ln|lg)(?![ _-]?phase))(?![a-z])(?:[ _]?\(((?:[^()]|\([^()]*\))*)\))?"
)
_WORD = re.compile(r"[^\s_/,;:.()\[\]{}=|*-]+")
# Between the words of "CorrectedOD", "ODcorr" and "qAcet", but not within "mM", "pH" or "NaCl".
_JOINT = re.compile(r"(?<=[a-z]{3})(?=[A-Z])|(?<=[A-Z]{2})(?=[a-z]{3})|(?<=\d{3})(?=[a-z]{3})|(?<=^q)(?=[A-Z])")


def words_of(header: str) -> list[str]:
    return [word for joined in _WORD.findall(header) for word in _JOINT.split(joined)]


def without_log(header: str) -> tuple[str, str]:
    """The header "CFU/mL" and the word "log10" for "log10(CFU/mL)". The word is empty if there is none."""
    text = re.sub("[₀-₉]", lambda digit: unicodedata.normalize("NFKC", digit[0]), header)
    match = _LOG.search(text)
    if match is None:
        return header, ""
    rest = f"{text[: match.start()]} {match[2] or ''} {text[match.end() :]}"
    rest = re.sub(r"(?<=[(\[])[ _,]+|[ _,]+(?=[)\]])", "", " ".join(rest.split()))
    return re.sub(r" ?(\(\)|\[\])", "", rest).strip(" _.-"), re.sub("[ _]", "", match[1].lower())
