"""Growth rates, phases and specific rates of time courses.

They are worked out from the samples after the model has been fitted, and are drawn apart from its posterior.
"""

from macrochem.analysis.derived.rates.phases import Phase, phases
from macrochem.analysis.derived.rates.quantities import SPECIFIC_RATES, add_rates
from macrochem.analysis.derived.rates.sentences import METHODS, rate_sentence

__all__ = ["METHODS", "SPECIFIC_RATES", "Phase", "add_rates", "phases", "rate_sentence"]
