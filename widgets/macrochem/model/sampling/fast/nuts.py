"""NUTS, by nutpie, on a recorded program or on one joined to an extension."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from macrochem.model.options import Options
from macrochem.model.sampling.compiled import Progress, Unavailable, compiled, fast_route
from macrochem.model.sampling.effort import Effort
from macrochem.model.sampling.fast.program import Program

if TYPE_CHECKING:
    from macrochem.model.sampling.joined import Joined


def run_chains(
    target: Program | Joined, options: Options, effort: Effort, progress: Progress, cores: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, divergences and energies, by chain and draw. An exception from `progress`, like Ctrl-C, stops the run."""
    if failure := compiled().failure:
        raise Unavailable(failure)
    with fast_route():
        sampler, began = _launch(target, options, effort, cores), time.monotonic()
    try:
        while not _finished(sampler):
            progress(f"Sampling ({elapsed} s)" if (elapsed := int(time.monotonic() - began)) else "Sampling")
    except BaseException:
        with suppress(Unavailable), fast_route():
            sampler.abort()
        raise
    with fast_route():
        return _results(sampler, options, effort)


def _results(sampler: Any, options: Options, effort: Effort) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    import pyarrow

    draws, statistics = sampler.take_results().get_arrow_trace()

    def kept(batches: Any, name: str) -> np.ndarray:
        columns = [pyarrow.array(batch.column(name)).slice(effort.tune) for batch in batches]
        arrays = [(c.flatten() if name == "point" else c).to_numpy(zero_copy_only=False) for c in columns]
        return np.stack(arrays).reshape(options.chains, options.draws, effort.thin, -1)

    return (
        kept(draws, "point")[:, :, 0],
        kept(statistics, "diverging")[:, :, 0, 0],
        kept(statistics, "energy")[:, :, 0, 0],
    )


def _finished(sampler: Any) -> bool:
    try:
        with fast_route(TimeoutError):
            sampler.wait(0.25)
    except TimeoutError:
        return False
    return True


def _launch(target: Program | Joined, options: Options, effort: Effort, cores: int) -> Any:
    # nutpie's public route compiles a PyMC model each time. This is the layer under it, which takes an address.
    from nutpie import _lib

    size = target.dimension
    point = _lib.PyVariable.new_variables(
        ["point"], ["float64"], [(size,)], {"parameter": size}, {"point": ["parameter"]}
    )

    def start(seed: int) -> np.ndarray:
        return np.random.default_rng(seed).uniform(-1, 1, size)

    if isinstance(target, Program):
        outputs = np.zeros(0, dtype=np.int64)
        code, header = compiled(), target.header(outputs)
        alive, launch = (target, header, outputs), _lib.PySampler.from_pymc
        density = _lib.LogpFunc(code.density.address, header.ctypes.data, alive)
        keep = _lib.ExpandFunc(size, size, code.copy.address, header.ctypes.data, alive)
        model = _lib.PyMcModel(density, keep, point, size, {"parameter": size}, {}, start, None)
    else:
        # A compiled PyTensor function serves one thread at a time.
        launch, cores = _lib.PySampler.from_pyfunc, 1
        functions = (lambda: target.at, lambda *_: lambda numbers: {"point": np.array(numbers)})
        model = _lib.PyModel(*functions, point, size, dim_sizes={"parameter": size}, coords={}, init_point_func=start)
    settings = (_lib.PyNutsSettings.LowRank if effort.correlated else _lib.PyNutsSettings.Diag)(options.seed)
    settings.update(
        {
            "num_tune": effort.tune,
            "num_draws": options.draws * effort.thin,
            "num_chains": options.chains,
            "target_accept": effort.target_accept,
            "maxdepth": effort.depth,
        }
    )
    return launch(settings, cores, model, _lib.ProgressType.none(), None, 1000, _lib.PyStorage.arrow())
