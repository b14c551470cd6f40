"""Coordinates in which the posterior is close to independent standard normals. They change speed, never the posterior.

Parameters are placed one after another, each at its expected value given the earlier ones, plus its conditional sd
times one of the sampler's numbers. That map is triangular, so its log Jacobian is the sum of the logs of those sds.

- Scales come first. Every later width follows them, so no funnel appears.
- Calibration comes next. It shifts every yield along a ridge that is straight in the odds, not in their log.
- A pooled value weighs its own measurements against its pool. That is a non-centred hierarchy while the spread is
  small, and a centred one once the data take over.
"""

from __future__ import annotations

import numpy as np

from macrochem.model.algebra import Tensor, concatenate, exp, log, softplus, sqrt
from macrochem.model.layout import Block
from macrochem.model.problem import Problem
from macrochem.model.sampling.fast.counts import Count, counts_of, level_from
from macrochem.model.sampling.fast.linearised import Linearised, linearise
from macrochem.model.sampling.fast.walls import find_walls
from macrochem.model.scatter import scatter
from macrochem.model.terms.base import natural
from macrochem.model.terms.factors import is_stated
from macrochem.model.terms.noise import reading_variance

SCALE_WIDTH = 0.4
type Source = tuple[Tensor, Tensor]  # A mean and a precision, on the unbounded scale.


def place(problem: Problem, numbers: Tensor) -> tuple[Tensor, Tensor]:
    """The parameters at the sampler's `numbers`, as one vector, and the log Jacobian."""
    placer = _Placer(problem, linearise(problem), numbers)
    placer.run()
    return concatenate([placer.placed[name] for name in problem.layout.blocks]), placer.jacobian


def _merge(first: Source, second: Source) -> Source:
    precision = first[1] + second[1]
    return (first[0] * first[1] + second[0] * second[1]) / precision, precision


def _average(prior: Source, means: Tensor, weights: Tensor) -> Source:
    total = weights.sum() + prior[1]
    return ((means * weights).sum() + prior[0] * prior[1]) / total, total


def _prior(block: Block) -> Source:
    assert block.root.prior is not None
    return block.root.prior.start, block.root.prior.log_sd**-2


class _Placer:
    def __init__(self, problem: Problem, linear: Linearised, numbers: Tensor) -> None:
        self.problem, self.linear, self.variables = problem, linear, linear.ratios.variables
        self.conditions = np.arange(len(problem.study.conditions))
        self._numbers, self._taken = numbers, 0
        self.placed: dict[str, Tensor] = {}
        self.jacobian: Tensor = 0.0
        self.sd = np.einsum("cii->ci", linear.lower)
        # The inverse of the unit triangle turns means given the common parameters into means given earlier variables.
        self.unwind = np.linalg.inv(linear.lower / self.sd[:, None, :])
        self.logs: list[Tensor] = []
        self.left: dict[
            int, Tensor
        ] = {}  # By population: the log of the fraction of its substrate that is not yet spent.
        self.departures: list[Tensor] = []

    def take(self, count: int) -> Tensor:
        self._taken += count
        return self._numbers[self._taken - count : self._taken]

    def normal(self, source: Source, count: int) -> Tensor:
        log_precision = log(source[1]) * np.ones(count)
        self.jacobian = self.jacobian - 0.5 * log_precision.sum()
        return source[0] + self.take(count) / sqrt(source[1])

    def run(self) -> None:
        blocks, linear = self.problem.layout.blocks, self.linear
        for block in blocks.values():
            if block.is_scale:
                self.placed[block.name] = self.normal(
                    (linear.start[block.first], max(SCALE_WIDTH**-2, _prior(block)[1])), 1
                )
        scales = {name: natural(blocks[name], coordinate) for name, coordinate in self.placed.items()}
        names, noise = self.problem.study.measurement_names, self.problem.priors.noise
        self.noisier = log(reading_variance(noise, names, scales, linear.expected)) - np.log(linear.reading_variance)
        if spread := blocks.get("culture_spread"):
            self.larger_sizes = exp(2 * (self.placed[spread.name] - linear.start[spread.first]))
        self.common = self.place_common()

        for k, variable in enumerate(self.variables):
            getattr(self, f"place_{variable.kind}")(k)
        for name, coordinate in self.coordinates().items():
            self.placed.setdefault(name, coordinate)
        if sizes := blocks.get("culture_size"):
            self.place_sizes(sizes)
        for name, block in blocks.items():
            if name not in self.placed:
                self.placed[name] = linear.start[block.positions] + self.take(block.size)

    def coordinates(self) -> dict[str, Tensor]:
        """Of what is placed. The largest reaction has what the others left, and ratios are to that."""
        return self.linear.ratios.coordinates(
            [
                value - self.left.get(variable.population, 0.0) if variable.kind in ("split", "side") else value
                for variable, value in zip(self.variables, self.logs, strict=False)
            ]
        )

    def place_common(self) -> Tensor:
        """Their departures. No yield is negative, which is a wall across the ridge, so that direction is stretched."""
        linear, root = self.linear, self.linear.common_root
        if not len(root):
            return np.zeros(0)
        numbers, walls = self.take(len(root)), []
        self.jacobian = self.jacobian + np.log(np.diag(root)).sum()
        for k in (k for k, variable in enumerate(self.variables) if variable.kind == "growth"):
            loading, sd = linear.mean[:, k, 1:] @ root, np.linalg.norm(linear.lower[:, k], axis=1)
            room = linear.point[:, k] + linear.mean[:, k] @ np.append(1, linear.common_mean) + 2 * sd
            direction = (loading / sd[:, None]).sum(axis=0)
            direction /= np.linalg.norm(direction) + 1e-300
            slope = np.maximum(loading @ direction, 1e-9)
            nearest = np.argmin(room / slope)
            walls.append((-room[nearest] / slope[nearest], sd[nearest] / slope[nearest], direction))
        if walls:
            wall, softness, direction = max(walls, key=lambda found: found[0])
            turn, triangle = np.linalg.qr(np.column_stack([direction, np.eye(len(root))]))
            root = root @ turn * (np.sign(triangle[0, 0]) or 1.0)
            if wall > -4 and softness < 1:
                along, leak = numbers[:1], max(softness, 0.05)
                bent = softplus(along - wall)
                self.jacobian = self.jacobian + log(1 - (1 - leak) * exp(-bent)).sum()
                numbers = concatenate([leak * along + (1 - leak) * (bent + wall), numbers[1:]])
        departures = linear.common_mean + numbers @ root.T
        for block in self.problem.layout.blocks.values():
            if (own := np.flatnonzero(np.isin(linear.common, block.positions))).size:
                self.placed[block.name] = linear.start[block.positions] + departures[own]
        # Extents are linear in the inverse of a calibration, which matters once an assay is let go.
        freed = [self.problem.layout.blocks[f"calibration.{name}"].first for name in self.problem.allowances.assays]
        far = np.isin(linear.common, freed)
        return departures * ~far + (1 - exp(-departures * far)) if freed else departures

    def form(self, common: np.ndarray, earlier: np.ndarray, sd: np.ndarray) -> Tensor:
        """(condition): linear in (1, common) and in the departures. What moves it by little of `sd` is left out."""
        linear, total = self.linear, common[:, 0]
        if len(linear.common):
            slopes = common[:, 1:]
            matters = np.abs(slopes) * np.linalg.norm(linear.common_root, axis=1) > 0.05 * sd[:, None]
            total = total + (slopes * ~matters) @ linear.common_mean + self.common @ (slopes * matters).T
        for j, slope in enumerate(earlier.T):
            reach = np.minimum(np.linalg.norm(linear.lower[:, j], axis=1) + 0.1, 3)
            total = total + slope * (np.abs(slope) * reach > 0.05 * sd) * self.departures[j]
        return total

    def predict(self, k: int) -> tuple[Tensor, Tensor]:
        """Variable k's mean given all that was placed before it, and the log of its variance."""
        common = np.einsum("cj,cjg->cg", self.unwind[:, k], self.linear.mean)
        return self.linear.point[:, k] + self.form(common, -self.unwind[:, k, :k], self.sd[:, k]), self.log_variance(k)

    def inside_walls(self, k: int, coordinate: Tensor, limit: Tensor | None) -> Tensor:
        """Slow a fraction's logit (without a `limit`, its log) as it nears each wall, without ever stopping it."""
        for wall in find_walls(self.linear, k):
            position = self.form(wall.common, wall.earlier, wall.thickness)
            at_wall = log(softplus(position / wall.thickness) + 1e-9)
            at_wall -= (
                -np.log(wall.thickness) if limit is None else log(softplus((limit - position) / wall.thickness) + 1e-9)
            )
            beyond = softplus(wall.side * (coordinate - at_wall))
            self.jacobian = self.jacobian + (log(wall.leak + (1 - wall.leak) * exp(-beyond)) * (wall.leak < 1)).sum()
            coordinate = coordinate - wall.side * (1 - wall.leak) * beyond
        return coordinate

    def log_variance(self, k: int) -> Tensor:
        powers, by_size = self.linear.widening[:, k], self.linear.by_size[:, k]
        noisier = (self.noisier * powers / np.maximum(1 - by_size, powers.sum(axis=1))[:, None]).sum(-1)
        if by_size.max() > 0.1:
            noisier = log(by_size * self.larger_sizes + (1 - by_size) * exp(noisier))
        return 2 * np.log(self.sd[:, k]) + noisier

    def between(self, above_zero: Tensor, below_limit: Tensor | None) -> Tensor:
        """A logit, or without a limit a log, from distances to the bounds: linear between them, exponential near them.

        The slope of log softplus(x) is sigmoid(x) / softplus(x), and sigmoid(x) = exp(x − softplus(x)).
        """
        distances = [above_zero] if below_limit is None else [above_zero, below_limit]
        bent = [softplus(distance) for distance in distances]
        logs = [log(value) for value in bent]
        slopes = [x - value - own for x, value, own in zip(distances, bent, logs, strict=True)]
        if below_limit is None:
            self.jacobian = self.jacobian + slopes[0].sum()
            return logs[0]
        self.jacobian = self.jacobian + (slopes[0] + softplus(slopes[1] - slopes[0])).sum()
        return logs[0] - logs[1]

    def place_split(self, k: int) -> None:
        (mean, log_variance), p = self.predict(k), self.variables[k].population
        left, inverse = self.left.get(p, 0.0), exp(-0.5 * log_variance)
        distance = mean * inverse + self.take(len(self.conditions))
        odds = self.inside_walls(k, self.between(distance, exp(left) * inverse - distance), exp(left))
        self.left[p] = left - softplus(odds)
        self.logs.append(self.left[p] + odds)
        self.departures.append(exp(self.logs[k]) - self.linear.point[:, k])

    def place_side(self, k: int) -> None:
        mean, log_variance = self.predict(k)
        distance = mean * exp(-0.5 * log_variance) + self.take(len(self.conditions))
        self.logs.append(self.inside_walls(k, self.between(distance, None) + 0.5 * log_variance, None))
        self.departures.append(exp(self.logs[k]) - self.linear.point[:, k])

    def place_amount(self, k: int) -> None:
        mean, log_variance = self.predict(k)
        self.jacobian = self.jacobian + 0.5 * log_variance.sum()
        self.logs.append(mean + exp(0.5 * log_variance) * self.take(len(self.conditions)))
        self.departures.append(self.logs[k] - self.linear.point[:, k])

    def members(self, block: Block, by_condition: Tensor) -> Tensor:
        """Sum over the conditions that share each of the block's entries."""
        if block.size == len(self.conditions) and block.members is None:
            return by_condition
        return by_condition @ (1.0 * (block.member(self.conditions)[:, None] == np.arange(block.size)))

    def spread(self, block: Block) -> Tensor:
        """The variance of a pool."""
        return (
            exp(2 * self.placed[block.spread.name]) if isinstance(block.spread, Block) else (block.spread or 0.0) ** 2
        )

    def pool(self, block: Block, measured: Source, prior: Source | None = None) -> Source:
        """What a block's entries are drawn from. Its centre is placed first, by what is `measured` of them."""
        if block.centre is None:
            return _prior(block)
        variance = self.spread(block)
        if block.centre.name not in self.placed:
            weight = measured[1] / (1 + measured[1] * variance)
            self.placed[block.centre.name] = self.normal(_average(prior or _prior(block), measured[0], weight), 1)
        return self.placed[block.centre.name], 1 / variance

    def place_growth(self, k: int) -> None:
        linear, block, p = self.linear, self.variables[k].block, self.variables[k].population
        assert block is not None
        # The measurements are normal in the fraction, as `weighted / information`. Pools are normal in its logit.
        measured, log_variance = self.predict(k)
        precision = exp(-log_variance)
        information, weighted = self.members(block, precision), self.members(block, precision * measured)
        usual = self.members(block, self.sd[:, k] ** -2.0)
        point = self.members(block, linear.point[:, k] / self.sd[:, k] ** 2) / usual
        marginal = np.hypot(self.sd[:, k], np.linalg.norm(linear.mean[:, k, 1:] @ linear.common_root, axis=1))
        centre = linear.point[:, k] + linear.mean[:, k] @ np.append(1, linear.common_mean)
        least = np.minimum(centre, 1 - centre) if block.is_share else centre
        least = 0.5 * np.maximum(self.members(block, (least - 2 * marginal) / self.sd[:, k] ** 2) / usual, 0)

        def combine(pool: Source) -> tuple[Tensor, Tensor, Tensor]:
            """The coordinate, and the precision that the measurements and that all sources give it."""
            centre = natural(block, pool[0])
            pull = pool[1] / ((centre * (1 - centre) if block.is_share else centre) ** 2 + least**2)
            variance = 1 / (information + pull)
            mean, share = (weighted + pull * centre) * variance, information * variance
            # Where the measurements would have the fraction negative, the mode of its log is at variance / |mean|.
            knee = 4 * share * variance
            part = mean + sqrt(mean**2 + knee)
            if not block.is_share:
                own = information * part**2 / 4
                return log(part / 2), own, own + share**2 + pool[1]
            rest = 1 - mean + sqrt((1 - mean) ** 2 + knee)
            own = information * (part * rest) ** 2 / 16
            return log(part / rest), own, own + share**2 + pool[1]

        pool = _prior(block)
        counts = counts_of(linear, k) if block.size == len(self.conditions) else []
        if block.centre:
            for count in (count for count in counts if is_stated(self.problem, count.block)):
                pool = _merge(pool, level_from(count, block.is_share))
            pool = self.pool(block, combine((pool[0], _prior(block)[1] / 2))[:2], pool)
        for count in counts:
            mean, _, precision = combine(pool)
            pool = _merge(pool, self.counted(count, p, (mean, precision)))
        mean, _, precision = combine(pool)

        # The step is taken in the fraction where the measurements lead, and in its log where the pool does.
        step, clear = (
            self.normal((0.0, precision), block.size),
            np.sqrt(usual) * np.minimum(point, 0.5 + (not block.is_share) * point),
        )
        knee, side = np.clip(clear - 1 / clear, -8, 8), np.where(block.is_share & (point > 0.5), -1.0, 1.0)
        if (clear < 8).any():
            rate = softplus(knee) * (1 + np.exp(-knee))
            self.jacobian = self.jacobian + np.log(rate).sum()
            step = side * (self.between(knee + side * rate * step, None) - np.log(softplus(knee)))
        own = block.size == len(self.conditions) and block.members is None
        self.placed[block.name] = (
            self.inside_walls(k, mean + step, 1.0 if block.is_share else None) if own else mean + step
        )
        self.logs.append(self.placed[block.name][block.member(self.conditions)])
        self.departures.append(natural(block, self.logs[k]) - linear.point[:, k])
        if block.is_share:
            self.left[p] = -softplus(self.logs[k])

    def counted(self, count: Count, p: int, growth: Source) -> Source:
        """What a count says of the growth, once its typical factor is placed by what else is known of that."""
        block, log_share = count.block, self.linear.ratios.log_share(p, growth[0])
        slope, variance = exp(log_share - growth[0]), count.variance + exp(self.log_variance(count.variable))
        factor = self.form(count.offset, count.offset[:, :0], self.sd[:, count.variable]) + log_share
        precision = 1 / (variance + slope**2 / growth[1])
        if block.labels is None:
            typical = self.placed[block.name] = self.normal(_average(_prior(block), factor, precision), 1)
        else:
            typical, pull = self.pool(block, (factor, precision))
            variance = variance + 1 / pull
        return growth[0] + (typical - factor) / slope, slope**2 / variance

    def place_factor(self, k: int) -> None:
        block = self.variables[k].block
        assert block is not None
        mean, log_variance = self.predict(k)
        biomass = self.linear.ratios.log_biomass(block, self.coordinates())
        measured = (mean + biomass, exp(-log_variance))
        if block.labels is not None:
            self.placed[block.name] = self.normal(_merge(self.pool(block, measured), measured), block.size)
        elif block.name not in self.placed:
            self.placed[block.name] = self.normal(_average(_prior(block), *measured), 1)
        self.logs.append(self.placed[block.name] - biomass)
        self.departures.append(self.logs[k] - self.linear.point[:, k])

    def place_sizes(self, block: Block) -> None:
        """The measurements fix what each culture used, whatever the typical amount of its condition."""
        study = self.problem.study
        amount = next(k for k, variable in enumerate(self.variables) if variable.kind == "amount")
        measured = np.log(scatter(study).sizes) - self.departures[amount][study.condition_index]
        relative = np.maximum(scatter(study).sd / scatter(study).typical, 0.005)
        precision = self.problem.mask @ (0.5 / relative**2)
        self.placed[block.name] = self.normal(_merge((0.0, 1 / self.spread(block)), (measured, precision)), block.size)
