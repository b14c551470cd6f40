"""The terms of the model, one to a file."""

from macrochem.model.terms.ash import Ash
from macrochem.model.terms.base import Term
from macrochem.model.terms.blocks import Blocks, TypicalBlock
from macrochem.model.terms.calibration import Calibration
from macrochem.model.terms.carried import Carried
from macrochem.model.terms.donors import Donors
from macrochem.model.terms.factors import Factors
from macrochem.model.terms.gross_errors import GrossErrors
from macrochem.model.terms.growth import Growth
from macrochem.model.terms.noise import AssayNoise
from macrochem.model.terms.offsets import Offsets
from macrochem.model.terms.own_yields import OwnYields
from macrochem.model.terms.paper import PaperFactors, PaperGrowth, PaperNoise
from macrochem.model.terms.pirt import Pirt
from macrochem.model.terms.sizes import Sizes
from macrochem.model.terms.tied import Tied
from macrochem.model.terms.unaccounted import Unaccounted
from macrochem.model.variant import Variant

TERMS: list[Term] = [
    # What the cells of each condition did.
    *(Pirt(), Tied(), Growth(), Unaccounted(), Donors()),
    # What the assays make of that.
    *(Factors(), Ash(), Calibration()),
    # How cultures differ from their condition.
    *(Blocks(), Sizes(), OwnYields()),
    # How readings scatter. Whatever scales the mean comes before this, as noise may grow with the mean.
    *(AssayNoise(), Offsets(), GrossErrors()),
    # Errors that the measurements cannot show, which only widen the results.
    *(Carried(), TypicalBlock()),
]
PAPER_TERMS: list[Term] = [PaperGrowth(), PaperFactors(), Sizes(), PaperNoise(), Offsets()]


def terms_of(variant: Variant) -> list[Term]:
    return PAPER_TERMS if variant.paper else TERMS
