"""Find the explanations of the data that are worth sampling, and weigh them by their evidence.

Each explanation is a set of faults, and its posterior can lie far from that of another: if either of two assays is
wrong, no chain crosses from one to the other. So they are searched for, best first, and each is weighed by the prior of
its faults times its evidence in the normal approximation. Nothing is random, so the weights do not depend on the seed.

Those within Occam's window (Madigan and Raftery) are kept. Each weight is lessened by that of the window's edge, so
that an explanation fades in and out as the data change.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macrochem.model.distributions import lognormal
from macrochem.model.faults.kinds import KINDS, NOTHING_WRONG, Allowances, Explanation, Fault
from macrochem.model.faults.misfit import Misfit, Proposal, log_prior_of_sd
from macrochem.model.observations import once_per_study
from macrochem.model.options import Options
from macrochem.model.problem import Problem, pose
from macrochem.model.sampling.approximation import Approximation, Approximator, Errors
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.base import substrate_assays
from macrochem.model.terms.unaccounted import SUPPLY
from macrochem.study.study import Study

WINDOW = math.log(20)  # Explanations this far below the best in log probability are not sampled.
MOST_EXPLANATIONS, LEAST_SHARE = 6, 0.02
LOOK_AHEAD = 4.0  # The search goes on from explanations this far below the best, as two faults may hide each other.
TRIED_AT_ONCE, MOST_FITS, LEAST_FITS = 6, 60, 12
FAR = 0.4  # A value this far from its replicates' median, relative to it, starts a search of its own.
ALIKE = 0.5  # How far conditions usually differ in the logs of their yields and factors.
HIGHEST_SHARE = 0.9  # No cell turns more of its substrate into biomass, so data that need more are at fault.
EXACT = 1e-3  # The sd of a factor that the study takes for one.


def explain(problem: Problem) -> Problem:
    """The problem with its explanations. The paper's model has none."""
    return replace(problem, explanations=explanations(problem)) if problem.priors.variant.weighs_faults else problem


def explanations(problem: Problem) -> tuple[Explanation, ...]:
    """They are weighed with a free yield in each condition, so that no fault excuses a wrong hypothesis about it."""
    options = problem.options
    kept = ("drop", "replicates", "calibration", "block", "yield_variation", "unaccounted", "extents")
    free = Options(**{name: getattr(options, name) for name in kept})
    if not problem.priors.variant.paper:
        pooling = "shared" if options.cell_weight == "shared" and options.prior else "partial"
        priors = pose(problem.study, free).priors.distributions.keys() if options.prior else ()
        known = {*priors, *(name.partition(".")[0] for name in priors)}
        free = replace(free, cell_weight=pooling, prior=tuple(pair for pair in options.prior if pair[0] in known))
    return _explanations(problem.study, free)


@once_per_study
def _explanations(study: Study, options: Options) -> tuple[Explanation, ...]:
    with np.errstate(all="ignore"):
        return _Search(pose(study, options)).run()


def on_equal_terms(problems: Sequence[Problem]) -> list[Problem]:
    """Under the faults that all their likeliest explanations have, or wrong chemistry would be excused by its own."""
    first, *others = (problem.explanations[0] for problem in problems)
    assays = {
        name: sd for name, sd in first.allowances.assays.items() if all(name in o.allowances.assays for o in others)
    }
    added_sd = np.min([problem.added_sd for problem in problems], axis=0)
    allowances = Allowances.of(assays, added_sd, min(problem.allowances.supply for problem in problems))
    faults = tuple(fault for fault in first.faults if all(fault in other.faults for other in others))
    return [
        replace(problem, explanations=(Explanation(1.0, faults, allowances, first.readings),)) for problem in problems
    ]


@dataclass(eq=False)
class _Weighed:
    sds: dict[Fault, float]  # Of each fault's errors, relative to the values.
    found: Approximation
    misfit: Misfit
    log_weight: float
    expanded: bool = False


class _Search:
    def __init__(self, problem: Problem) -> None:
        study, first = problem.study, problem.rough
        # What no reaction changes says nothing of the reactions. A check of its own reports it.
        self.mask = problem.mask & stoichiometry(study).matrix.any(axis=1)
        self.study, self.index, self.count = study, study.condition_index, first.count * self.mask.any(axis=0)
        self.magnitudes = np.maximum(np.abs(first.median), 0.3 * first.sizes * first.levels[:, None])
        self.direct = _direct(study, self.mask)
        assays = [m for m, own in enumerate(study.measurements) if self.mask[:, m].any() and not own.needs_factor]
        if not study.system.is_balanced:
            assays = []
        self.parameters = {Fault("biased assay", -1, m): f"calibration.{study.measurement_names[m]}" for m in assays}
        supplied = bool((substrate_assays(study) & self.mask.any(axis=0)).any())
        self.parameters |= {Fault("other supply"): SUPPLY} if supplied else {}
        # Every factor that a fault could widen must be a parameter. Each gets its usual prior back in `_errors`.
        widest = Allowances({study.measurement_names[m]: 1.0 for m in assays}, supply=float(supplied))
        variant = replace(problem.priors.variant, carries_calibration=False, highest_share=HIGHEST_SHARE)
        priors = replace(problem.priors, variant=variant)
        self.model = Approximator(
            replace(problem, priors=priors, mask=self.mask, explanations=(Explanation(1, (), widest),))
        )
        self.weighed: dict[frozenset[Fault], _Weighed] = {}
        self.rivals: dict[Fault, list[Proposal]] = {}  # What might have been proposed in its place.

    @cached_property
    def possible(self) -> dict[str, np.ndarray]:
        """Where each local kind can occur. None is listed where it would be the same as a wider one."""
        replicated, several = self.count > 1, len(self.count) > 1
        whole = (((self.count > 0) & ~self.direct).sum(axis=1) > 1)[:, None]
        return {
            "wild value": self.mask & (self.count.max(axis=1, keepdims=True) > 1)[self.index],
            "spoilt culture": ((self.mask & ~self.direct).sum(axis=1) > 1)[:, None]
            & replicated.any(axis=1)[self.index, None],
            "scattered condition": replicated.any(axis=1, keepdims=True) & several,
            "misread condition": (self.count > 0)
            & (replicated | (self.count.max(axis=1, keepdims=True) == 1))
            & several,
            "spoilt condition": whole,
        }

    def run(self) -> tuple[Explanation, ...]:
        budget = max(LEAST_FITS, MOST_FITS * min(1, 30 / len(self.model.problem.grouped[0])))
        sound = self._weigh({}, None)
        if far := self._far_values():
            self._weigh(far, sound)
        while len(self.weighed) < budget:
            best = max(own.log_weight for own in self.weighed.values())
            waiting = [own for own in self.weighed.values() if not own.expanded and own.log_weight > best - LOOK_AHEAD]
            if not waiting:
                break
            node = max(waiting, key=lambda own: own.log_weight)
            for sds in self._neighbours(node):
                if frozenset(sds) not in self.weighed and len(self.weighed) < budget:
                    self._weigh(sds, node)
            node.expanded = True
        return self._window()

    def _far_values(self) -> dict[Fault, float]:
        """Several wild values hide each other in the noise that they inflate, but not from a median."""
        rough = self.model.problem.rough
        distance = (
            np.abs(self.model.problem.observations.values - rough.median[self.index]) / self.magnitudes[self.index]
        )
        far = self.mask & (self.count > 2)[self.index] & (distance > FAR)
        return {Fault("wild value", i, m): float(distance[i, m]) for i, m in np.argwhere(far).tolist()}

    def _neighbours(self, node: _Weighed) -> Iterator[dict[Fault, float]]:
        """Explanations with more faults, with one fault in place of another, and with fewer."""
        proposals = node.misfit.proposals(self.possible, self.parameters)
        ranked = [p for p in proposals if p.fault not in node.sds]
        ranked.sort(key=lambda proposal: -proposal.log_odds)
        by_condition: dict[int, list[Proposal]] = {}
        for proposal in ranked:
            by_condition.setdefault(self._condition(proposal.fault), []).append(proposal)
        for own in by_condition.values():
            for proposal in own[:TRIED_AT_ONCE]:
                self.rivals.setdefault(
                    proposal.fault, [other for other in own[:TRIED_AT_ONCE] if other is not proposal]
                )
        # Faults in different conditions hardly affect each other, so the clear ones are tried together.
        clear = {own[0].fault: own[0].sd for c, own in by_condition.items() if c >= 0 and own[0].log_odds > 0}
        if len(clear) > 1:
            yield node.sds | clear
        yield from (node.sds | {own.fault: own.sd} for own in by_condition.get(-1, [])[:TRIED_AT_ONCE])
        local = [proposal for proposal in ranked if proposal.fault.scope != "study"]
        yield from (node.sds | {own.fault: own.sd} for own in local[: 1 if len(clear) > 1 else TRIED_AT_ONCE])

        errors = node.misfit.errors(node.sds, self.parameters)
        # The smallest errors are the likeliest to be needless.
        for fault in sorted(node.sds, key=lambda own: errors[own][0])[:TRIED_AT_ONCE]:
            rest = {other: sd for other, sd in node.sds.items() if other != fault}
            yield rest
            if node.log_weight >= max(own.log_weight for own in self.weighed.values()):
                yield from (rest | {rival.fault: rival.sd} for rival in self.rivals.get(fault, [])[:3])

    def _condition(self, fault: Fault) -> int:
        return int(self.index[fault.place]) if fault.scope == "culture" else fault.place

    def _weigh(self, sds: dict[Fault, float], near: _Weighed | None) -> _Weighed:
        """Fit, set each fault's sd to its most probable value, and fit again until those settle."""
        point = near.found.point if near else None
        for _ in range(4):
            found = self.model.fit(self._errors(sds), point)
            misfit, point, used = Misfit(self.model, found, self.magnitudes, self.direct), found.point, sds
            errors = misfit.errors(used, self.parameters)
            sds = {fault: _likeliest_sd(fault, *errors[fault]) for fault in used}
            if all(abs(math.log(sds[fault] / used[fault])) < 0.2 for fault in used):
                break
        log_weight = found.log_evidence + self._alike(found, used)
        for fault, sd in used.items():
            kind = KINDS[fault.kind]
            # Laplace's method over the log variance.
            width = 0.5 * math.log(4 * math.pi / (kind.dof + errors[fault][1]))
            log_weight += math.log(kind.chance / (1 - kind.chance)) + float(log_prior_of_sd(kind, sd)) + width
        self.weighed[frozenset(used)] = weighed = _Weighed(used, found, misfit, log_weight)
        return weighed

    def _alike(self, found: Approximation, faults: Iterable[Fault]) -> float:
        """Of two replicates that disagree, the right one probably makes its condition resemble the others."""
        conditions = sorted({self._condition(fault) for fault in faults if fault.scope == "culture"})
        if not conditions or len(self.count) == 1:
            return 0.0
        ratios = self.model.ratios
        made = ratios.coordinates(list(found.point.variables.T))
        logs = np.array([made[v.block.name] for v in ratios.variables if v.block and v.kind in ("growth", "factor")])
        gaps = np.array([logs[:, c] - np.median(np.delete(logs, c, axis=1), axis=1) for c in conditions])
        return float(-np.log1p((gaps / ALIKE) ** 2).sum())

    def _errors(self, sds: dict[Fault, float]) -> Errors:
        own, shared = np.zeros(self.mask.shape), np.zeros(self.count.shape)
        known = self.model.problem.priors.distributions
        priors = {name: known.get(name, lognormal(1.0, EXACT)) for name in self.parameters.values()}
        for fault, sd in sds.items():
            touched = np.zeros(len(self.direct), dtype=bool)
            touched[~self.direct if KINDS[fault.kind].spares_yield else fault.columns] = True
            if fault in self.parameters:
                priors[self.parameters[fault]] = lognormal(1.0, sd)
            elif KINDS[fault.kind].shared:
                shared[fault.place] += (sd * self.magnitudes[fault.place] * touched) ** 2
            else:
                cultures = fault.place if fault.scope == "culture" else self.index == fault.place
                own[cultures] += (sd * self.magnitudes[self._condition(fault)] * touched) ** 2
        return Errors(np.sqrt(own) * self.mask, np.sqrt(shared) if shared.any() else None, priors)

    def _window(self) -> tuple[Explanation, ...]:
        ranked = sorted(self.weighed.values(), key=lambda own: -own.log_weight)
        ranked = [
            own
            for own in ranked
            if own.log_weight > ranked[0].log_weight - 2 * WINDOW and not self._has_local_rival(own)
        ]
        weights = np.exp([own.log_weight - ranked[0].log_weight for own in ranked])
        weights = weights[:MOST_EXPLANATIONS] - math.exp(-WINDOW)
        weights = weights[weights > LEAST_SHARE * np.maximum(weights, 0).sum()]
        if len(weights) == 1 and not ranked[0].sds:
            return NOTHING_WRONG
        return tuple(
            Explanation(
                float(weight / weights.sum()), tuple(sorted(own.sds)), self._allowances(own.sds), self._readings(own)
            )
            for own, weight in zip(ranked, weights, strict=False)
        )

    def _has_local_rival(self, weighed: _Weighed) -> bool:
        """Whether it blames the study for what is plainly wrong in one condition, and as well explained there.

        The other conditions may have no way to object to that, and would lose their yields for nothing.
        """
        for fault in (fault for fault in weighed.sds if fault.scope == "study" and len(self.count) > 1):
            rest = frozenset(weighed.sds) - {fault}
            without = self.weighed[rest].log_weight if rest in self.weighed else -math.inf
            for faults, other in self.weighed.items():
                places = {self._condition(own) for own in faults - rest}
                local = faults > rest and len(places) == 1 and -1 not in places
                if local and other.log_weight > max(weighed.log_weight - WINDOW, without + WINDOW):
                    return True
        return False

    def _readings(self, weighed: _Weighed) -> dict[str, float]:
        blocks, point = self.model.problem.layout.blocks, weighed.found.point.parameters
        biased = [fault for fault in weighed.sds if fault.kind == "biased assay"]
        return {
            self.study.measurement_names[f.measurement]: math.exp(point[blocks[self.parameters[f]].first])
            for f in biased
        }

    def _allowances(self, sds: dict[Fault, float]) -> Allowances:
        """An error that n replicates share is sampled as √n times that in each, which leaves their mean as vague."""
        errors, names = self._errors(sds), self.study.measurement_names
        shared = 0.0 if errors.shared is None else (errors.shared * np.sqrt(self.count))[self.index]
        assays = {names[fault.measurement]: sd for fault, sd in sds.items() if fault.kind == "biased assay"}
        return Allowances.of(assays, np.hypot(errors.own, shared) * self.mask, sds.get(Fault("other supply"), 0.0))


def _direct(study: Study, mask: np.ndarray) -> np.ndarray:
    """(measurement): true for substrates and biomass if both are measured, since they give a yield by themselves."""
    pools, on = {s.pool for population in study.system.populations for s in population.substrates}, mask.any(axis=0)
    substrate = on & np.array([measurement.pool in pools for measurement in study.measurements])
    biomass = on & np.array([measurement.kind != "compound" for measurement in study.measurements])
    return (substrate | biomass) & substrate.any() & biomass.any()


def _likeliest_sd(fault: Fault, squares: float, count: float) -> float:
    kind = KINDS[fault.kind]
    return math.sqrt((kind.dof * kind.scale**2 + np.nan_to_num(squares)) / (kind.dof + np.nan_to_num(count)))
