"""A compound that is counted as one of its elements, as in "NH4-N", or as its oxygen demand."""

import re

from macrochem.chemistry.formula import atomic_weights
from macrochem.chemistry.species import Species

_ELEMENT_WORDS = {"nitrogen": "N", "sulfur": "S", "sulphur": "S", "phosphorus": "P"}
_ELEMENT_MARK = re.compile(
    rf"(?:[ _(]as[ _]|(?<=[\w+)⁺⁻-]{{2}})[-–−_ .])(?P<after>[NSPCnspc]|{'|'.join(_ELEMENT_WORDS)}|COD)(?![^\W_]|-m|/)"
    r"|(?<=[HO][234])(?P<joined>[NSP])(?![^\W_])|^(?P<before>[NSP])[-–_ ](?=[NSPH][A-Z\d])"
)
_SUMS = {"TAN": "N", "TKN": "N", "TN": "N", "TOC": "C", "DOC": "C", "COD": "COD", "sCOD": "COD"}


def without_element(header: str) -> str:
    """The header "NH4 (mg/L)" for "NH4-N (mg/L)"."""
    header = re.sub(r"^TAN(?![^\W_])", "NH4-N", header)
    return _ELEMENT_MARK.sub(lambda match: "(" if match[0][0] == "(" else "", header, count=1).replace("()", "")


def element_in(header: str, species: Species) -> str:
    """The element, or "COD", that a header says its amounts of `species` are counted as."""
    for mark in _ELEMENT_MARK.finditer(header):
        written = mark["after"] or mark["joined"] or mark["before"]
        element = _ELEMENT_WORDS.get(written, written.upper())
        # "glucose C" and "alanine_N" may be a third flask and a count.
        plainly = mark[0][0] in "-–−" or mark[0][1:3] == "as" or len(written) > 1
        if (plainly or (not species.carbon and written.isupper())) and holds(species, element):
            return element
    sums = (_SUMS[word] for word in re.findall("[A-Za-z]+", header) if word in _SUMS)
    return next((element for element in sums if holds(species, element)), "")


def holds(species: Species, element: str) -> float:
    """Mol of the element in one mol, or mol of O2 for "COD"."""
    return max(species.electrons / 4, 0.0) if element == "COD" else float(species.composition.count(element))


def element_mass(element: str) -> float:
    return 2 * atomic_weights()["O"] if element == "COD" else atomic_weights()[element]
