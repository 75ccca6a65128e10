"""Chemotaxis, the local search of bacterial foraging (Passino, 2002).

Each bacterium tumbles, which picks a direction, and then swims on in it while its fitness improves.
Fitness is a cost, so lower is fitter. Equations are those of Sun, Wei and Yang (2024).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.chance import below, uniform
from ldfbrd.compiled.decorators import helper, kernel
from ldfbrd.solvers.foraging.coding import Decoding, Keys, PenaltyParams, fitness
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Records

# How many keys a tumble moves, on average.
KEYS_MOVED = 2.0


class Colony(NamedTuple):
    keys: Keys  # a row for each bacterium
    fitness: NDArray[np.float64]


class ChemotaxisParams(NamedTuple):
    guided: bool  # by equation (15), or else at random as in the standard algorithm
    step: float
    sigma: float
    swim_steps: int
    evaluations: int  # stop at this count


class BestBacterium(NamedTuple):
    """The best bacterium so far that keeps every rule, and two rows of working space."""

    cost: NDArray[np.float64]
    keys: Keys
    trial: Keys
    move: Keys


@kernel
def evaluate(
    problem: Problem, penalty: PenaltyParams, decoding: Decoding, best: BestBacterium, keys: Keys
) -> float:
    """Return the fitness of `keys`, and save them in `best` if they are the best feasible."""
    value = fitness(problem, penalty, decoding, keys)
    if decoding.counters[0].broken == 0 and value < best.cost[0]:
        best.cost[0] = value
        _copy(keys, best.keys)
    return value


@kernel
def chemotaxis(
    problem: Problem,
    penalty: PenaltyParams,
    decoding: Decoding,
    best: BestBacterium,
    colony: Colony,
    motion: ChemotaxisParams,
) -> None:
    """Move every bacterium once. A move that would leave it less fit is not made."""
    counters, trial, move = decoding.counters, best.trial, best.move
    fittest = 0
    for bacterium in range(len(colony.keys)):
        if colony.fitness[bacterium] < colony.fitness[fittest]:
            fittest = bacterium
    for bacterium in range(len(colony.keys)):
        origin = bacterium
        if motion.guided:
            _towards_a_fitter_one(counters, colony, bacterium, move)
            if uniform(counters) > motion.sigma:
                origin = fittest
        else:
            _at_random(counters, move)
        _tumble(counters, move, motion.step)
        _copy(colony.keys[origin], trial)
        for _ in range(1 + motion.swim_steps):
            if counters[0].evaluations >= motion.evaluations:
                return
            for key in range(len(trial)):
                # Keys bounce off 0 and 1.
                trial[key] = 1 - abs(1 - abs(trial[key] + move[key]) % 2)
            value = evaluate(problem, penalty, decoding, best, trial)
            gain = colony.fitness[bacterium] - value
            if gain >= 0:
                colony.fitness[bacterium] = value
                _copy(trial, colony.keys[bacterium])
            if gain <= 0:
                break


@helper
def _copy(source: Keys, target: Keys) -> None:
    for key in range(len(source)):
        target[key] = source[key]


@helper
def _towards_a_fitter_one(counters: Records, colony: Colony, bacterium: int, move: Keys) -> None:
    """C(i) of equation (15): the unit vector to bacterium k, the fitter of two drawn at random."""
    one, other = below(counters, len(colony.keys)), below(counters, len(colony.keys))
    guide = one if colony.fitness[one] < colony.fitness[other] else other
    for key in range(len(move)):
        move[key] = colony.keys[guide, key] - colony.keys[bacterium, key]
    if not _normalise(move):
        _at_random(counters, move)


@helper
def _at_random(counters: Records, move: Keys) -> None:
    for key in range(len(move)):
        move[key] = 2 * uniform(counters) - 1
    _normalise(move)


@helper
def _normalise(move: Keys) -> bool:
    squares = 0.0
    for value in move:
        squares += value * value
    if squares > 0:
        for key in range(len(move)):
            move[key] /= math.sqrt(squares)
    return squares > 0


@helper
def _tumble(counters: Records, move: Keys, step: float) -> None:
    """Apply the random direction: a few keys move, each by the cosine of a random angle."""
    certain = below(counters, len(move))
    for key in range(len(move)):
        if key == certain or uniform(counters) * len(move) < KEYS_MOVED - 1:
            move[key] *= step * math.cos(2 * math.pi * uniform(counters))
        else:
            move[key] = 0.0
