"""The density that is sampled when PyTensor works out some or all of it.

The parameters θ(z) at the sampler's numbers z stay on a tape, since PyTensor takes minutes to compile that map. For a
part f(θ) from PyTensor with gradient w, the chain rule gives ∇f(θ(z)) = ∇(w·θ(z)) at fixed w. So the tape records its
own part plus w·θ(z), with w as further inputs, and one pass backwards gives the whole gradient.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from macrochem.errors import InputError
from macrochem.model.graph import extend_model, own_model
from macrochem.model.problem import Problem
from macrochem.model.results.extension import Extension, Key
from macrochem.model.results.variables import PRIOR_DRAWS, draw_prior, reported, storable, variables
from macrochem.model.sampling.compiled import Progress
from macrochem.model.sampling.coordinates.place import place
from macrochem.model.sampling.fast.density import log_density
from macrochem.model.sampling.fast.tape import Tape
from macrochem.model.stated import STATED_SD

UNCOMPILED = pytensor.compile.Mode("py", "fast_compile")
FLAT_SD = 10.0  # Of a log or logit, standing for no knowledge at all.
STEP = 1e-4


class Joined:
    """A point is the sampler's numbers, then those of an extension's variables.

    With `whole`, PyMC supplies the density of the model itself, and the tape only that of the coordinates.
    """

    def __init__(self, problem: Problem, whole: bool, progress: Progress) -> None:
        self.problem, self.size = problem, problem.layout.size
        # With every culture, leaving some out changes only data, and PyTensor finds its compiled code again.
        self.model = model = own_model(problem, every_culture=True)
        own = [*model.basic_RVs]
        self.added = extend_model(model, problem)
        self.inputs = pt.vector("parameters")
        self._values = {
            model.rvs_to_values[model[v.name]]: self.inputs[v.block.first : v.block.first + v.block.size]
            if v.dims
            else self.inputs[v.block.first]
            for v in variables(problem)
        }
        start, first = model.initial_point(0) if self.added else {}, self.size
        starts = [np.zeros(0)]
        for value in (model.rvs_to_values[rv] for rv in self.added if rv in model.free_RVs):
            starts.append(np.ravel(start[value.name]))
            self._values[value] = self.inputs[first : (first := first + starts[-1].size)].reshape(
                start[value.name].shape
            )
        self.start, self.dimension = np.concatenate(starts), first

        tape = Tape(2 * self.size)
        parameters, density = place(problem, tape.inputs[: self.size])
        density = density if whole else density + log_density(problem, parameters)[0]
        weighted = tape.program(density=density + (parameters * tape.inputs[self.size :]).sum())
        self._placed = tape.program(parameters)
        self._place, self._weigh = self._placed.caller(gradient=False), weighted.caller(gradient=True)

        middle = np.concatenate([self._placed(np.zeros(2 * self.size))[0], self.start])
        scored = [rv for rv in self.added if rv not in model.deterministics]
        progress("Compiling the PyMC model, which can take a minute" if whole else "Compiling the extension")
        self._addition = self._compile(scored, middle) if scored else None
        self._parts = [*([self._compile(own, middle)] if whole else []), *filter(None, [self._addition])]
        self.scale = self._widths(middle)

    def _graph(self, outputs: Sequence[Any]) -> list[Any]:
        values = {old: old.type.filter_variable(new) for old, new in self._values.items()}
        return list(pytensor.graph.graph_replace(list(outputs), values, strict=False))

    def _compile(self, scored: list[Any], point: np.ndarray) -> Any:
        density = pm.pytensorf.rewrite_pregrad(self._graph([self.model.logp(scored)])[0])
        outputs = [density, pytensor.grad(density, self.inputs, disconnected_inputs="ignore")]
        try:
            function = pm.compile([self.inputs], outputs, on_unused_input="ignore")
            function(point)
        except Exception:
            # PyTensor's usual backend is Numba too. This one uses a C compiler if there is one, and else Python.
            function = pm.compile([self.inputs], outputs, on_unused_input="ignore", mode=pytensor.compile.Mode("cvm"))
        function.trust_input = True
        return function

    def _widths(self, point: np.ndarray) -> np.ndarray:
        """A step in each added variable that its density barely notices, as it may be in grams or in cells."""
        if self._addition is None:
            return np.zeros(0)
        centre, widths = float(self._addition(point)[0]), 10.0 ** np.arange(15, -30, -0.5)
        if not np.isfinite(centre):
            raise InputError(
                "extend: what the function adds is impossible at the start of sampling. Check that its data are finite "
                "and that its distributions allow them."
            )

        addition = self._addition

        def is_small(step: np.ndarray) -> bool:
            return bool(abs(centre - (addition(point + step)[0] + addition(point - step)[0]) / 2) < 1)

        with np.errstate(all="ignore"):
            found = [next((w for w in widths if is_small(w * unit)), 1.0) for unit in np.eye(len(point))[self.size :]]
        return np.array(found)

    def unbounded(self, points: np.ndarray) -> np.ndarray:
        """(..., parameter): the layout's parameters, then the added variables as PyMC transforms them."""
        numbers = points[..., : self.size]
        placed = self._placed(np.concatenate([numbers, numbers], axis=-1))[0]
        return np.concatenate([placed, self.start + self.scale * points[..., self.size :]], axis=-1)

    def at(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density and its gradient."""
        size, inputs, values = self.size, np.zeros(2 * self.size), np.empty(self.dimension)
        inputs[:size] = point[:size]
        values[:size], values[size:] = self._place(inputs)[1], self.start + self.scale * point[size:]
        total, gradient = 0.0, np.zeros(self.dimension)
        with np.errstate(all="ignore"):
            for part in self._parts:
                density, slope = part(values)
                total += float(density)
                gradient += slope
            inputs[size:] = gradient[:size]
            own, through = self._weigh(inputs)
            total += float(own - inputs[size:] @ values[:size])
            gradient[:size] = through[:size]
            gradient[size:] *= self.scale
            return (total, gradient) if math.isfinite(total + gradient.sum()) else (-np.inf, np.zeros(self.dimension))

    def log_density(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As a `Program`'s. The added variables' widths count, so that evidences can be compared."""
        densities, gradients = zip(*map(self.at, points), strict=True)
        return np.array(densities) + np.log(self.scale).sum(), np.array(gradients)

    def extension(self, values: np.ndarray) -> Extension:
        """What a fit keeps of the addition, from draws of what `unbounded` gives."""
        if not self.added:
            return Extension()
        model = self.model
        free = [rv for rv in self.added if rv in model.free_RVs]
        kept = [*free, *(rv for rv in self.added if rv in model.deterministics)]
        groups = {}
        if kept:
            outputs = [
                *model.replace_rvs_by_values(kept),
                *(model.logp(free, jacobian=False, sum=False) if free else ()),
            ]
            found = _over_draws([self.inputs], self._graph(outputs), [values])
            groups = {"posterior": self._dataset(kept, found), "log_prior": self._dataset(free, found[len(kept) :])}
            own, seed = variables(self.problem), self.problem.options.seed
            prior = draw_prior(self.problem.layout, (1, PRIOR_DRAWS), seed)
            try:
                found = _over_draws([model[v.name] for v in own], kept, [v.value(prior) for v in own], seed)
                groups["prior"] = self._dataset(kept, found)
            except NotImplementedError:
                pass  # A flat prior has no draws.
        groups = {name: group for name, group in groups.items() if group.data_vars}
        return Extension(self._determined(values.mean(axis=(0, 1))), groups)

    def _dataset(self, named: list[Any], draws: list[np.ndarray]) -> xr.Dataset:
        arrays, coords = {}, {}
        for variable, array in zip(named, draws, strict=False):
            name, dims = storable(variable.name), []
            stated = [*self.model.named_vars_to_dims.get(variable.name, ()), *[None] * array.ndim]
            for axis, (dim, size) in enumerate(zip(stated, array.shape[2:], strict=False)):
                labels = self.model.coords.get(dim) if dim else None
                # In the posterior, `reaction` runs over the catabolic ones alone.
                dims.append(f"{name}_{dim or f'dim_{axis}'}" if dim in (None, "reaction") else dim)
                coords[dims[-1]] = np.arange(size) if labels is None else list(labels)
            arrays[name] = (("chain", "draw", *dims), array)
            coords |= {"chain": np.arange(array.shape[0]), "draw": np.arange(array.shape[1])}
        return xr.Dataset(arrays, coords)

    def _determined(self, point: np.ndarray) -> frozenset[Key]:
        """The quantities that the addition alone fixes as well as a stated factor would.

        Its curvature at the posterior mean, with flat priors on the model's own parameters, gives their covariance.
        """
        if self._addition is None:
            return frozenset()
        scale = np.concatenate([np.ones(self.size), self.scale])
        rows = [self._addition(point - step)[1] - self._addition(point + step)[1] for step in STEP * np.diag(scale)]
        curvature = np.nan_to_num(np.array(rows) * scale / (2 * STEP))
        strengths, directions = np.linalg.eigh((curvature + curvature.T) / 2)
        # An added variable has its own prior, and its scale is far too fine for a flat one to be harmless.
        flat = np.diag(np.where(np.arange(len(scale)) < self.size, FLAT_SD**-2, 1e-10))
        strengths, directions = np.linalg.eigh((directions * np.maximum(strengths, 0)) @ directions.T + flat)
        root = (directions / np.sqrt(np.maximum(strengths, 1e-10)))[: self.size]
        moved = point[: self.size] + STEP * np.vstack([np.zeros(self.size), root.T])
        found: set[Key] = set()
        for quantity in reported(self.problem, moved[None]):
            with np.errstate(all="ignore"):
                sd = np.linalg.norm(np.log(quantity.draws[0, 1:] / quantity.draws[0, 0]), axis=0) / STEP
            for index in np.argwhere(sd <= STATED_SD):
                labels = {dim: own[i] for (dim, own), i in zip(quantity.coords.items(), index, strict=True)}
                condition = labels.pop("condition", None)
                found.add((quantity.name, next(iter(labels.values()), None), condition))
        return frozenset(found)


def _over_draws(inputs: list[Any], outputs: list[Any], draws: list[np.ndarray], seed: int = 0) -> list[np.ndarray]:
    """`outputs` at each of the `draws` (chain, draw, …) of the `inputs`."""
    function = pm.compile(inputs, outputs, random_seed=seed, on_unused_input="ignore", mode=UNCOMPILED)
    shape = draws[0].shape[:2]
    with np.errstate(all="ignore"):
        found = [function(*(np.asarray(array[place]) for array in draws)) for place in np.ndindex(shape)]
    return [np.reshape(column, (*shape, *np.shape(column[0]))) for column in zip(*found, strict=True)]
