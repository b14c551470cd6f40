"""NUTS, by PyMC, through its public interface alone."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from macrochem.model.options import Options
from macrochem.model.sampling.compiled import Progress
from macrochem.model.sampling.effort import Effort
from macrochem.model.sampling.joined import UNCOMPILED, Joined

# PyMC learns its step and scales more slowly than nutpie.
FEWEST_TUNING_DRAWS, LEAST_DEPTH = 300, 6


class _Density(Op):
    """The density and its gradient as one node, or PyMC would compile the model again for each of its functions."""

    def __init__(self, target: Joined) -> None:
        self.target = target

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [pt.dscalar(), inputs[0].type()])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        density, outputs[1][0] = self.target.at(inputs[0])
        outputs[0][0] = np.asarray(density)

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [cotangents[0] * outputs[1]]


def run_chains(
    target: Joined, options: Options, effort: Effort, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, divergences and energies, by chain and draw. An exception from `progress`, like Ctrl-C, stops the run."""
    draws, tune, depth = (
        options.draws * effort.thin,
        max(effort.tune, FEWEST_TUNING_DRAWS),
        max(effort.depth, LEAST_DEPTH),
    )
    began, steps = time.monotonic(), 0

    def report(**_: Any) -> None:
        nonlocal steps
        if steps % 50 == 0:
            progress(f"Sampling with PyMC ({int(time.monotonic() - began)} s)")
        steps += 1

    chains = []
    with pm.Model(model=None):
        numbers = pm.Flat("numbers", shape=target.dimension)
        pm.Potential("density", _Density(target).make_node(numbers).outputs[0])
        settings = {"target_accept": effort.target_accept, "max_treedepth": depth, "early_max_treedepth": depth}
        # One chain at a time, because PyMC answers Ctrl-C by going on to the next.
        for done, rng in enumerate(np.random.default_rng(options.seed).spawn(options.chains), 1):
            starts = (rng.uniform(-1, 1, target.dimension) / attempt for attempt in range(1, 50))
            start = next((point for point in starts if np.isfinite(target.at(point)[0])), np.zeros(target.dimension))
            try:
                tree = pm.sample(
                    draws,
                    tune=tune,
                    chains=1,
                    cores=1,
                    step=pm.NUTS(**settings, compile_kwargs={"mode": UNCOMPILED}),
                    nuts_sampler="pymc",
                    initvals={"numbers": start},
                    random_seed=rng,
                    callback=report,
                    quiet=True,
                    compute_convergence_checks=False,
                    compile_kwargs={"mode": UNCOMPILED},
                )
            except ValueError as error:
                # PyMC's answer to Ctrl-C during tuning, when it has no draws to return.
                if "Not enough samples" not in str(error):
                    raise
            if steps < done * (draws + tune):
                raise KeyboardInterrupt
            chains.append([tree["posterior"]["numbers"], *(tree["sample_stats"][n] for n in ("diverging", "energy"))])
    points, diverging, energy = (
        np.concatenate(part).reshape(options.chains, options.draws, effort.thin, -1)
        for part in zip(*chains, strict=True)
    )
    return points[:, :, 0], diverging[:, :, 0, 0] > 0, energy[:, :, 0, 0]
