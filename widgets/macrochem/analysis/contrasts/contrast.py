"""Differences between conditions, worked out draw by draw so that the errors they share cancel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from macrochem.analysis.contrasts import words as wording
from macrochem.analysis.contrasts.design import Question, Stratum, pose_questions
from macrochem.analysis.contrasts.evidence import Judge, Series, read_series
from macrochem.analysis.contrasts.results import Contrast, Contrasts, Effect, Ranking
from macrochem.analysis.derived.peaks import peak_probability
from macrochem.analysis.derived.yield_units import main_quantity, shown_quantities
from macrochem.analysis.words import listing, noun
from macrochem.errors import InputError, check_choice
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.study.study import Study

USUAL_QUANTITIES = ("yield", "cell_weight", "od_factor")
MOST_IN_TABLE_ORDER = 12

Cells = list[tuple[str, ...]]  # The conditions of one level, in each stratum.


def contrast(
    source: Fit | Study,
    by: str | None = None,
    reference: str | float | None = None,
    *,
    quantity: str | Sequence[str] | None = None,
    progress: Progress = quiet,
    **options: Any,
) -> Contrasts:
    """Is one condition higher than another, and by how much?

    Parameters
    ----------
    source : a fit, or a study, which is then fitted with `options`, the keywords of `fit`.
    by : the column whose effect is wanted. It is given overall and within each level of the other factors. By default
        the factor that holds `reference`, or else each factor in turn.
    reference : the value that the others are set against. Without it, up to six levels are compared in pairs.
    quantity : one or more of the fit's `quantities`. By default the yield, cell weight and the OD factor; with no
        reaction, the yield in the unit that the data allow, and the products.
    """
    if not isinstance(source, Fit | Study):
        raise InputError(
            f"Expected a fit or a study, not {type(source).__name__}. Read the table with read_study first."
        )
    if isinstance(source, Fit) and options:
        raise InputError(f"{listing(options)}: this fit is already made. Give its study instead, to fit it anew.")
    questions = pose_questions(source.study if isinstance(source, Fit) else source, by, reference)
    if isinstance(source, Study):
        from macrochem.analysis.fitting import fit

        source = fit(source, progress=progress, **options)
    chosen, notes = _chosen_series(source, quantity)
    judge = Judge(source)
    contrasts: list[Contrast] = []
    rankings: list[Ranking] = []
    sentences = []
    for series in chosen:
        for question in questions if series.factors is None else _of_series(source, series, questions, reference):
            own = _contrasts(series, question, judge)
            ranked = _rankings(series, question, judge) if own else []
            contrasts += own
            rankings += ranked
            # A second quantity gets a sentence only if it has something to show. The yield in OD speaks for the yield.
            telling = any(c.stands_out for c in own) and series.quantity != "yield"
            if own and (series.quantity == chosen[0].quantity or quantity or telling):
                sentences.append(wording.finding(own))
                sentences += [r.sentence for r in ranked[:1] if r.probability_peak is not None]
    if not contrasts:
        raise InputError(f"This fit gives every {listing(q.by for q in questions)} one value. Fit without yield_by.")
    notes += [question.note for question in questions if question.note]
    notes += wording.cautions(source, contrasts)
    return Contrasts(tuple(contrasts), tuple(rankings), " ".join(sentences), tuple(notes), source)


def rank_conditions(fit: Fit, quantity: str) -> list[Ranking]:
    """The `rankings` of `contrast` alone, which is much quicker."""
    (question, *_), judge = pose_questions(fit.study, None, None), Judge(fit)
    return [found for series in read_series(fit, quantity) for found in _rankings(series, question, judge)]


def _of_series(fit: Fit, series: Series, questions: list[Question], reference: object) -> list[Question]:
    """The same questions of a quantity that belongs to a whole chemostat series, and so to no one growth rate."""
    columns = [question.by for question in questions if question.by in (series.factors or ())]
    if not columns:
        raise InputError(f"by: the {noun(series.quantity)} can differ only by {listing(series.factors or (), 'or')}.")
    return [pose_questions(fit.study, by, reference, series.factors)[0] for by in columns]


def _chosen_series(fit: Fit, quantity: str | Sequence[str] | None) -> tuple[list[Series], list[str]]:
    if quantity:
        names = [quantity] if isinstance(quantity, str) else quantity
        names = [check_choice("quantity", name, fit.quantities) for name in names]
    else:
        usual = [name for name in (main_quantity(fit), *USUAL_QUANTITIES) if name in fit.quantities]
        names = usual if fit.study.system.is_balanced else shown_quantities(fit)
    chosen, notes = [], []
    for name in dict.fromkeys(names):
        own = [series for series in read_series(fit, name) if not series.is_constant]
        chosen += own
        if not own:
            option = "biomass_yield" if name.startswith("yield") else "cell_weight" if name in USUAL_QUANTITIES else ""
            remedy = f' Fit with {option} "separate" to let it differ.' if option else ""
            notes.append(f"This fit has one value of {noun(name)} for all conditions, so it has no contrast.{remedy}")
    if notes and (quantity or not chosen):
        raise InputError(notes[0])
    return chosen, notes


def _cells(series: Series, question: Question, levels: Sequence[str]) -> dict[Stratum, Cells]:
    """For each stratum that holds all of `levels`, the conditions of each."""
    found = {
        stratum: [tuple(c for c in cells.get(level, ()) if c in series.draws) for level in levels]
        for stratum, cells in question.strata.items()
    }
    return {stratum: cells for stratum, cells in found.items() if all(cells)}


def _contrasts(series: Series, question: Question, judge: Judge) -> list[Contrast]:
    blocks: list[list[tuple[Contrast, np.ndarray]]] = []
    for pair in question.pairs:
        strata = _cells(series, question, pair)
        own = [_contrast(series, question, pair, [cells], stratum, judge) for stratum, cells in strata.items()]
        if strata and () not in strata:
            # A stratum that the data cannot judge would only blur the average with its prior.
            usable = [cells for cells, (found, _) in zip(strata.values(), own, strict=True) if found.identified]
            own.insert(0, _contrast(series, question, pair, usable or list(strata.values()), (), judge))
        # Yields that the model ties together differ only by rounding.
        own = [(found, draws) for found, draws in own if abs(found.ratio.q95 - found.ratio.q05) > 1e-9]
        blocks += [own] if own else []
    if len(question.levels) > MOST_IN_TABLE_ORDER and not question.numeric:
        blocks.sort(key=lambda block: (not block[0][0].identified, block[0][0].difference.median))
    return _screened([item for block in blocks for item in block])


def _contrast(
    series: Series, question: Question, pair: tuple[str, str], strata: list[Cells], within: Stratum, judge: Judge
) -> tuple[Contrast, np.ndarray]:
    """The contrast, and the draws of its difference. Over several strata it is that of the two averages."""
    level, reference = ([cells[side] for cells in strata] for side in (0, 1))
    a, b, known = series.average(level), series.average(reference), judge.known(series, level, reference)
    found = Contrast(
        series.quantity,
        *pair,
        probability_higher=float(np.mean(a > b)),
        ratio=_effect(np.divide(a, b, out=np.ones_like(a), where=np.abs(b) > 1e-100), known.ratio),
        difference=_effect(a - b, known.difference),
        unit=series.estimates[level[0][0]].unit,
        by=question.by,
        within=dict(within),
        group=series.group,
        identified=known.direction,
        stands_out=False,
        plain=judge.plain(series, level, reference),
    )
    # Where only the ratio is known, the difference's long tail would hide a sure direction.
    return found, a - b if known.difference else (a - b) / np.maximum(np.abs(a) + np.abs(b), 1e-300)


def _effect(draws: np.ndarray, identified: bool) -> Effect:
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95]).tolist()
    return Effect(float(draws.mean()), low, high, median, identified)


def _screened(items: list[tuple[Contrast, np.ndarray]]) -> list[Contrast]:
    """Set `stands_out`, from intervals widened until all of a family hold together with probability 0.9.

    The overall effects are one family, and those within strata another. The widening comes from the draws, so it
    allows for contrasts that share a reference.
    """
    contrasts = [found for found, _ in items]
    for overall in (True, False):
        family = [i for i, found in enumerate(contrasts) if found.identified and (not found.within) == overall]
        if not family:
            continue
        draws = np.array([items[i][1] for i in family])
        mean, sd = draws.mean(axis=1), np.maximum(draws.std(axis=1), 1e-300)
        reach = np.quantile(np.max(np.abs(draws - mean[:, None]) / sd[:, None], axis=0), 0.9) if len(family) > 1 else 0
        for i, clear in zip(family, np.abs(mean) > reach * sd, strict=True):
            contrasts[i] = replace(contrasts[i], stands_out=bool(clear) and contrasts[i].differs)
    return contrasts


def _rankings(series: Series, question: Question, judge: Judge) -> list[Ranking]:
    """Overall, over the strata that hold every level, and then within each stratum."""
    complete = list(_cells(series, question, question.levels).values())
    tables: dict[Stratum, Mapping[str, Cells]] = {}
    if complete:
        tables[()] = {level: [cells[i] for cells in complete] for i, level in enumerate(question.levels)}
    for stratum, cells in question.strata.items():
        present = {level: tuple(c for c in cells.get(level, ()) if c in series.draws) for level in question.levels}
        tables.setdefault(stratum, {level: [conditions] for level, conditions in present.items() if conditions})
    found = (_ranking(series, question, stratum, cells, judge) for stratum, cells in tables.items() if len(cells) > 2)
    return [ranking for ranking in found if ranking is not None]


def _ranking(
    series: Series, question: Question, within: Stratum, cells: Mapping[str, Cells], judge: Judge
) -> Ranking | None:
    def surest(level: str) -> tuple[bool, float]:
        estimates = [series.estimates[c] for conditions in cells[level] for c in conditions]
        return not all(estimate.identified for estimate in estimates), max(estimate.sd for estimate in estimates)

    # A level whose draws are only the prior would win by chance, so the ranking is of those that can be compared.
    anchor = min(cells, key=surest)
    levels = [level for level in cells if level == anchor or judge.known(series, cells[level], cells[anchor]).direction]
    if len(levels) < 3:
        return None
    draws = np.array([series.average(cells[level]) for level in levels])
    best = np.bincount(draws.argmax(axis=0), minlength=len(levels)) / draws.shape[1]
    ranking = Ranking(
        series.quantity,
        question.by,
        dict(within),
        series.group,
        levels[int(draws.mean(axis=1).argmax())],
        dict(zip(levels, best.tolist(), strict=True)),
        float(best[1:-1].sum()) if question.numeric else None,
        "",
        peak_probability(draws) if question.numeric else None,
    )
    return replace(ranking, sentence=wording.ranking(ranking, [level for level in cells if level not in levels]))
