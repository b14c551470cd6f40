"""Gross errors. `faults` finds and weighs them; they reach the density as added sds and as wider priors."""

from __future__ import annotations

from collections.abc import Iterable

from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.terms.base import Term, in_words


class GrossErrors(Term):
    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        allowances = [explanation.allowances for explanation in inputs.explanations]
        assays = dict.fromkeys(name for own in allowances for name in own.assays)
        cultures = dict.fromkeys(inputs.study.cultures[i] for own in allowances for i, _, _ in own.values)
        if inputs.priors.variant.weighs_faults:
            yield (
                "Wild values, spoilt cultures or conditions and grossly biased assays each had a small prior "
                "probability, and the estimates were averaged over such explanations by their evidence."
            )
        elif assays or cultures:
            yield "The data were screened for gross errors before sampling."
        if assays:
            yield f"A gross bias was allowed for in {in_words(assays)}."
        if cultures:
            named = ", ".join(f'"{culture}"' for culture in cultures)
            yield f"Gross errors were allowed for in {named if len(cultures) <= 12 else f'{len(cultures)} cultures'}."
