"""The works that a methods paragraph may cite. A report lists those that its own paragraph does."""

PAIVA = "Paiva and Pilloni 2021"
HEIJNEN = "Heijnen and van Dijken 1992"
PIRT = "Pirt 1965"
PYMC = "Abril-Pla et al. 2023"
ARVIZ = "Martin et al. 2026"
LOO = "Vehtari et al. 2017"

# By the words that cite them.
_REFERENCES = {
    PAIVA: (
        "Paiva AR, Pilloni G (2021) Inferring microbial biomass yield and cell weight using probabilistic "
        "macrochemical modeling. IEEE/ACM Trans Comput Biol Bioinform. doi:10.1109/TCBB.2021.3139290"
    ),
    HEIJNEN: (
        "Heijnen JJ, van Dijken JP (1992) In search of a thermodynamic description of biomass yields for the "
        "chemotrophic growth of microorganisms. Biotechnol Bioeng 39:833–858."
    ),
    PIRT: (
        "Pirt SJ (1965) The maintenance energy of bacteria in growing cultures. Proc R Soc B 163:224–231. "
        "doi:10.1098/rspb.1965.0069"
    ),
    PYMC: (
        "Abril-Pla O, Andreani V, Carroll C, et al. (2023) PyMC: a modern and comprehensive probabilistic programming "
        "framework in Python. PeerJ Comput Sci 9:e1516. doi:10.7717/peerj-cs.1516"
    ),
    ARVIZ: (
        "Martin OA, Abril-Pla O, Deklerk J, et al. (2026) ArviZ: a modular and flexible library for exploratory "
        "analysis of Bayesian models. J Open Source Softw 11:9889. doi:10.21105/joss.09889"
    ),
    LOO: (
        "Vehtari A, et al. (2017) Practical Bayesian model evaluation using leave-one-out cross-validation and WAIC. "
        "Stat Comput 27(5). doi:10.1007/s11222-016-9696-4"
    ),
    "phreeqc.dat": "US Geological Survey (2024) phreeqc.dat, the thermodynamic database of PHREEQC version 3.",
}


def cited_in(text: str) -> list[str]:
    return sorted(reference for citation, reference in _REFERENCES.items() if citation in text)
