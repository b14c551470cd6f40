"""A normal approximation of the posterior. The search for gross errors and the sampler's coordinates both build on it.

Parameters are of three sorts: each condition's own variables (`ratios.py`), those common to all conditions, and scales.
Given the scales, the measurements are nearly linear in the first two, so a Gauss–Newton step moves those. A step of
Fisher scoring then moves the scales, on the likelihood with the others integrated out (restricted maximum likelihood).
The model's own terms supply every mean and variance, and finite differences their slopes.

Here each condition has a yield and factors of its own. Pools are left out, as they pull by spreads that are unknown.

No reaction runs backwards. In the log t of a fraction, integrating over the positive side adds t − ½ log(H + 1) to the
log density, where H is the information in t. Its slope is 1 / (H + 1), the variance of t: it holds a reaction that
has stopped just clear of zero, and leaves a well measured one alone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from macrochem.model.algebra import sigmoid
from macrochem.model.distributions import FAMILIES, Distribution
from macrochem.model.layout import Block
from macrochem.model.observations import Rows, group_rows
from macrochem.model.problem import Problem
from macrochem.model.sampling.coordinates.ratios import Ratios
from macrochem.model.sampling.fast.tape import Tape
from macrochem.model.sampling.normal_equations import Equations, Solution
from macrochem.model.terms.noise import variance_parts

MOST_STEPS, UNDAMPED_STEPS = 40, 15
MOST_COMMON = 60  # Beyond this many, vectors of common parameters are left to the sampler's own tuning.
FLAT = 1e-4  # The precision of a log that has no prior here.
FIRST_SPREAD = 0.15
STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Errors:
    """Gross errors, as sds."""

    own: np.ndarray  # (culture, measurement)
    shared: np.ndarray | None = None  # (condition, measurement): one error in all replicates.
    priors: Mapping[str, Distribution] = field(default_factory=dict)  # Those that replace a common parameter's.


@dataclass(frozen=True, eq=False)
class Point:
    parameters: np.ndarray  # In the layout's order. Only the common ones and the scales count.
    variables: np.ndarray  # (condition, variable)
    shared: np.ndarray  # (condition, measurement): the errors that replicates share, in typical sizes.


@dataclass(frozen=True, eq=False)
class Approximation:
    point: Point
    equations: Equations
    solution: Solution
    scale_covariance: np.ndarray
    row_of: np.ndarray  # (culture)
    log_evidence: float  # Up to a constant that is the same for all `Errors`.


@dataclass(frozen=True, eq=False)
class Expected:
    """What the terms expect of each group of alike cultures, in typical sizes."""

    mean: np.ndarray  # (group, measurement)
    slopes: np.ndarray  # (group, measurement, variable + common)
    # The first axis is the point itself, and then a step in each scale.
    reading_variance: np.ndarray  # (1 + scale, group, measurement)
    spreads: np.ndarray  # (1 + scale, group, measurement, direction)


class Approximator:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.ratios, layout = problem, Ratios(problem), problem.layout
        self.sizes, self.groups = problem.rough.sizes, layout.groups("block")
        variables, conditions = self.ratios.variables, problem.study.conditions
        tape = Tape(layout.size + len(conditions) * len(variables))
        table = tape.inputs[layout.size :].reshape((len(conditions), len(variables)))
        own = self.ratios.coordinates([table[:, k] for k in range(len(variables))])
        # Sizes that are sampled one by one are integrated out here, like any others.
        blocks = {name: block for name, block in layout.blocks.items() if not self.ratios.is_size(block)}
        blocks |= {name: replace(blocks[name], level="condition", labels=conditions, members=None) for name in own}
        coordinates = {name: tape.inputs[block.positions] for name, block in layout.blocks.items()} | own
        self.firsts = np.unique(self.groups, return_index=True)[1]
        state = problem.expect(problem.by_culture[self.firsts], coordinates, None, blocks)
        self.directions = [direction.scale for direction in state.directions]
        self._program = tape.program(state.mean + state.shift, state.reading_variance + 0 * state.mean, *state.spreads)

        parameters = np.zeros(layout.size)
        for block in layout.blocks.values():
            parameters[block.positions] = block.root.prior.start if block.root.prior else 0.0
        # An sd that starts near zero has almost no slope, and the assays' noise would take its place.
        for block in (blocks[name] for name in self.directions):
            parameters[block.first] = max(parameters[block.first], np.log(FIRST_SPREAD))
        starts = np.column_stack([variable.start for variable in variables])
        self.start = Point(parameters, starts, np.zeros(problem.rough.median.shape))
        self.scales = [block for block in layout.blocks.values() if block.is_scale]
        centres = {block.centre for block in layout.blocks.values()}
        common = [
            b for b in blocks.values() if not (b.name in own or b.is_scale or b in centres or b.level == "culture")
        ]
        if sum(block.size for block in common) > MOST_COMMON:
            common = [block for block in common if block.prior or block.size <= MOST_COMMON / 2]
        self.common = [(block, j) for block in common for j in block.positions.tolist()]
        slopes = self.expect(self.start).slopes
        # A parameter that moves no measurement just keeps its prior.
        moving = {
            block
            for (block, _), moves in zip(self.common, np.abs(slopes).max(axis=(0, 1))[len(variables) :], strict=True)
            if moves
        }
        self.common = [(block, j) for block, j in self.common if block in moving]
        self._first_slopes = slopes[..., : len(variables)]
        self.is_fraction = np.array([variable.is_fraction for variable in variables])
        self._centres = np.column_stack([variable.centre for variable in variables])

    def expect(self, point: Point) -> Expected:
        count, size = point.variables.shape[1], len(point.parameters)
        moved = [j for _, j in self.common] + [block.first for block in self.scales]
        inputs = np.tile(np.concatenate([point.parameters, point.variables.ravel()]), (1 + count + len(moved), 1))
        # No condition depends on another's variables, so one evaluation moves a variable in them all.
        for k in range(count):
            inputs[1 + k, size + k :: count] += STEP
        inputs[1 + count + np.arange(len(moved)), moved] += STEP
        mean, variance, *spreads = self._program(inputs)
        mean, last = mean / self.sizes, 1 + count + len(self.common)
        scaled = [0, *range(last, len(inputs))]
        directions = np.stack([0 * mean, *spreads], axis=-1)[scaled, ..., 1:] / self.sizes[:, None]
        slopes = np.moveaxis(mean[1:last] - mean[0], 0, 2) / STEP
        return Expected(mean[0], slopes, variance[scaled] / self.sizes**2, directions)

    def fit(self, errors: Errors, start: Point | None = None, tolerance: float = 0.02) -> Approximation:
        """Steps until they would add less than `tolerance` to the log density, or a little more in a large study."""
        problem, point = self.problem, start or self.start
        rows, row_of = group_rows(problem.study, problem.observations, problem.mask, errors.own, self.groups)
        rows = self._scaled(rows)
        shared = None if errors.shared is None else errors.shared / self.sizes
        point = replace(point, shared=point.shared * (0 if shared is None else shared > 0))
        commons = PriorTable([errors.priors.get(block.name, block.prior) for block, _ in self.common])
        scales = PriorTable([block.prior for block in self.scales])
        for count in range(MOST_STEPS):
            equations = self._equations(point, rows, shared, commons)
            solution = equations.solve()
            scale_step, scale_covariance, gain = self._scale_step(point, equations, solution, scales)
            gain += solution.gain
            if gain < tolerance * (1 + len(point.variables) / 20) or count == MOST_STEPS - 1:
                break
            point = self._moved(point, solution, scale_step, shared, 1.0 if count < UNDAMPED_STEPS else 0.4)
        evidence = self._log_evidence(point, equations, solution) + min(gain, 1.0)
        evidence += scales.at(point.parameters[[b.first for b in self.scales]])[0].sum()
        evidence += 0.5 * np.linalg.slogdet(scale_covariance)[1]
        return Approximation(
            point, equations, solution, scale_covariance, row_of, float(np.nan_to_num(evidence, nan=-1e12))
        )

    def _scaled(self, rows: Rows) -> Rows:
        """In typical sizes, as counts dwarf compounds. A value below detection counts as the middle of its range."""
        readings, fixed = variance_parts(self.problem, rows)
        rows = replace(rows, readings=readings, fixed=(fixed + rows.halfwidth**2 / 3) / self.sizes**2)
        scatter, squares = rows.scatter / np.outer(self.sizes, self.sizes), rows.residual_squares / self.sizes**2
        return replace(rows, mean=rows.mean / self.sizes, scatter=scatter, residual_squares=squares)

    def _equations(self, point: Point, rows: Rows, shared: np.ndarray | None, commons: PriorTable) -> Equations:
        expected, group, count = self.expect(point), self.groups[rows.culture], point.variables.shape[1]
        slopes, residual = expected.slopes[group], rows.mean - expected.mean[group] - point.shared[rows.condition]
        # Each variable's prior: its log density, slope and curvature.
        own = np.zeros((3, *point.variables.shape))
        own[2] = FLAT
        for k, variable in enumerate(self.ratios.variables):
            value = point.variables[:, k]
            if variable.is_fraction:
                own[1, :, k], own[2, :, k] = 1 - 2 * sigmoid(value - variable.centre), 1.0
            elif variable.kind == "deviation":
                own[..., k] = _about_zero(value, self.spread_of(variable.block, point))
            elif variable.kind == "amount" and variable.block and (prior := variable.block.prior):
                own[1:, :, k] = _about_zero(value - prior.start, prior.log_sd)[1:]
        walls = np.broadcast_to(self.is_fraction, point.variables.shape)
        if shared is not None:
            # They join the variables, in units of their sds.
            columns = shared[rows.condition][:, None, :] * np.eye(shared.shape[1])
            slopes = np.concatenate([slopes[..., :count], columns, slopes[..., count:]], axis=2)
            own = np.concatenate([own, _about_zero(point.shared / np.where(shared > 0, shared, 1.0), 1.0)], axis=2)
            walls = np.pad(walls, ((0, 0), (0, shared.shape[1])))
        values = point.parameters[[j for _, j in self.common]]
        common = commons.at(values)
        for i, (block, _) in enumerate(self.common):
            if block.spread:
                common[:, i] = _about_zero(values[i], self.spread_of(block, point))
        variances, spreads = expected.reading_variance[:, group], expected.spreads[:, group]
        return Equations(rows, residual, slopes, variances, spreads, own, walls, common)

    def spread_of(self, block: Block | None, point: Point) -> float:
        spread = block and block.spread
        return float(np.exp(point.parameters[spread.first])) if isinstance(spread, Block) else spread or 1.0

    def _scale_step(
        self, point: Point, equations: Equations, solution: Solution, priors: PriorTable
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The step, the scales' covariance, and what the step would gain."""
        score, information = equations.scale_scores(solution, STEP)
        deviations = [
            (v.block, point.variables[:, k] + solution.own[:, k], solution.own_variance[:, k])
            for k, v in enumerate(self.ratios.variables)
            if v.block and v.kind == "deviation"
        ] + [
            (block, point.parameters[j] + solution.common[i], solution.common_covariance[i, i])
            for i, (block, j) in enumerate(self.common)
            if block.is_deviation
        ]
        # A deviation tells of its spread as far as the data have narrowed it.
        for block, mean, variance in deviations:
            s, prior = self.scales.index(block.spread), self.spread_of(block, point) ** 2
            score[s] += np.sum((mean**2 + variance) / prior - 1)
            information[s, s] += 2 * np.sum(np.maximum(1 - variance / prior, 0))
        _, slope, curvature = priors.at(point.parameters[[block.first for block in self.scales]])
        covariance = np.linalg.inv(information + np.diag(curvature))
        step = covariance @ (score + slope)
        # Scoring is linear in a variance, and these are logs of sds.
        return 0.5 * np.log(np.clip(1 + 2 * step, 0.2, 100)), covariance, float(0.5 * step @ (score + slope))

    def _moved(
        self, point: Point, solution: Solution, scale_step: np.ndarray, shared: np.ndarray | None, damping: float
    ) -> Point:
        count = point.variables.shape[1]
        # A step in a fraction is linear in its distance from the nearer wall.
        step, side = damping * solution.own[:, :count], np.where(point.variables > self._centres, -1.0, 1.0)
        step = np.where(self.is_fraction, side * np.log(np.clip(1 + side * step, 0.1, 5)), np.clip(step, -1, 1))
        parameters = point.parameters.copy()
        parameters[[j for _, j in self.common]] += damping * np.clip(solution.common, -1, 1)
        parameters[[block.first for block in self.scales]] += damping * scale_step
        errors = point.shared if shared is None else point.shared + damping * shared * solution.own[:, count:]
        return Point(parameters, point.variables + step, errors)

    def _log_evidence(self, point: Point, equations: Equations, solution: Solution) -> float:
        """Laplace's method, at these scales, with priors for each condition's variables that are flat in the data.

        Any other prior would favour the calibrations that suit it, once for every condition. So the volume of those
        variables is measured with the slopes at the start, which are the same under all errors. Only the distance to
        a wall is taken from the point itself.
        """
        count, slopes = point.variables.shape[1], equations.slopes[..., : equations.own_priors.shape[2]].copy()
        slopes[..., :count] = self._first_slopes[self.groups[equations.rows.culture]]
        clear = [
            sigmoid(logs - self._centres) * sigmoid(self._centres - logs)
            for logs in (self.start.variables, point.variables)
        ]
        curvature = equations.own_priors[2].copy()
        curvature[:, :count] *= np.where(self.is_fraction, (clear[0] / clear[1]) ** 2, 1.0)
        volume = np.linalg.slogdet(solution.common_covariance)[1] - equations.log_determinant(slopes, curvature)
        priors = equations.own_priors[0].sum() + equations.common_priors[0].sum()
        return equations.log_likelihood() + float(priors + 0.5 * volume)


def _about_zero(value: np.ndarray, sd: float) -> np.ndarray:
    """The log density of a normal, with its slope and curvature."""
    return np.array([-0.5 * (value / sd) ** 2 - np.log(sd), -value / sd**2, sd**-2 + 0 * value])


class PriorTable:
    """The priors of some parameters, worked out a family at a time. One with no prior is standard normal."""

    def __init__(self, priors: Sequence[Distribution | None]) -> None:
        own = [prior or Distribution("lognormal", 1.0, 1.0) for prior in priors]
        self._sd = np.array([prior.log_sd for prior in own])
        self._families = {}
        for family in {prior.family for prior in own}:
            members = [i for i, prior in enumerate(own) if prior.family == family]
            self._families[family] = members, np.array([(own[i].a, own[i].b, own[i].lower) for i in members]).T

    def at(self, values: np.ndarray) -> np.ndarray:
        """(3, parameter): log density, slope and curvature. In a tail that is flat, the prior's own width stands in."""
        step = 1e-3 * self._sd
        points, logs = values + np.array([[-1], [0], [1]]) * step, np.empty((3, len(values)))
        for family, (members, arguments) in self._families.items():
            logs[:, members] = FAMILIES[family].density(points[:, members], *arguments)
        curvature = np.maximum((2 * logs[1] - logs[0] - logs[2]) / step**2, self._sd**-2)
        return np.array([logs[1] - np.log(self._sd), (logs[2] - logs[0]) / (2 * step), curvature])
