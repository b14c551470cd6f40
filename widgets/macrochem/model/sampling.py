"""NUTS, by nutpie, on the compiled density."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from macrochem.model.compiled import Progress, compiled, quiet
from macrochem.model.coordinates import sampler_tables
from macrochem.model.problem import Problem
from macrochem.model.tables import Tables


@dataclass(frozen=True)
class Effort:
    target_accept: float
    tune: int
    thin: int = 1
    correlated: bool = False  # Learn the main correlations too, which costs more per step.

    def after(self, diverged: bool, mixed: bool) -> Effort:
        """The next attempt: smaller steps cure divergences, and a longer run cures slow mixing."""
        target = 1 - (1 - self.target_accept) / 5 if diverged else self.target_accept
        return Effort(target, self.tune + 150, self.thin if mixed else 3 * self.thin, correlated=True)


USUAL = Effort(0.88, 250)
MOST_CORRELATED = 150  # Parameters; beyond this the warm-up is too short to learn correlations.


@dataclass(frozen=True, eq=False)
class Draws:
    """The first two axes are chain and draw."""

    parameters: np.ndarray  # In the layout's unbounded coordinates.
    extents: np.ndarray  # Then condition and reaction.
    diverging: np.ndarray
    energy: np.ndarray
    points: np.ndarray  # As the sampler saw them, in the coordinates of `tables`.
    tables: Tables


def sample(problem: Problem, effort: Effort = USUAL, progress: Progress = quiet, cores: int = 0) -> Draws:
    """Run the chains once. An exception from `progress`, like Ctrl-C, stops them."""
    import pyarrow

    options = problem.options
    compiled(progress)
    tables, jitter = sampler_tables(problem)
    sampler = _launch(tables, jitter, problem, effort, cores or min(options.chains, os.cpu_count() or 1))
    began = time.monotonic()
    try:
        while not _finished(sampler):
            progress(f"Sampling ({elapsed} s)" if (elapsed := int(time.monotonic() - began)) else "Sampling")
    except BaseException:
        sampler.abort()
        raise
    draws, statistics = sampler.take_results().get_arrow_trace()

    def kept(batches: Any, name: str) -> np.ndarray:
        columns = [pyarrow.array(batch.column(name)).slice(effort.tune) for batch in batches]
        arrays = [(c.flatten() if name == "point" else c).to_numpy(zero_copy_only=False) for c in columns]
        return np.stack(arrays).reshape(options.chains, options.draws, effort.thin, -1)

    points = kept(draws, "point")[:, :, 0]
    model = replace(tables, rows=tables.rows[:0]).evaluate(points)
    return Draws(
        model.parameters.reshape(points.shape).copy(),
        model.extents.reshape(*points.shape[:2], *tables.shape).copy(),
        kept(statistics, "diverging").any(axis=(2, 3)),
        kept(statistics, "energy")[:, :, 0, 0],
        points,
        tables,
    )


def _finished(sampler: Any) -> bool:
    try:
        sampler.wait(0.25)
    except TimeoutError:
        return False
    return True


def _launch(tables: Tables, jitter: np.ndarray, problem: Problem, effort: Effort, cores: int) -> Any:
    # nutpie's public route compiles a PyMC model each time. This is the layer under it, which takes an address.
    from nutpie import _lib

    code, header, size, options = compiled(), tables.header(), len(jitter), problem.options
    alive = (tables, header)
    model = _lib.PyMcModel(
        _lib.LogpFunc(code.density.address, header.ctypes.data, alive),
        _lib.ExpandFunc(size, size, code.copy.address, header.ctypes.data, alive),
        _lib.PyVariable.new_variables(["point"], ["float64"], [(size,)], {"parameter": size}, {"point": ["parameter"]}),
        size,
        {"parameter": size},
        {},
        lambda seed: jitter * np.random.default_rng(seed).uniform(-1, 1, size),
        None,
    )
    correlated = (
        effort.correlated or "trend" in (options.cell_weight, options.biomass_yield)
    ) and size <= MOST_CORRELATED
    settings = (_lib.PyNutsSettings.LowRank if correlated else _lib.PyNutsSettings.Diag)(options.seed)
    settings.update(
        {
            "num_tune": effort.tune,
            "num_draws": options.draws * effort.thin,
            "num_chains": options.chains,
            "target_accept": effort.target_accept,
        }
    )
    return _lib.PySampler.from_pymc(
        settings, cores, model, _lib.ProgressType.none(), None, 1000, _lib.PyStorage.arrow()
    )
