"""Routes in many dimensions: random trees find a way round, and random descent improves it.

Every budget counts work, not time, so one seed gives one route. Lengths are in steps.
"""

import math
from typing import NamedTuple

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.planning.compiled import compiled
from tampc_controller.touch.bending import leg_cost
from tampc_controller.touch.body.planes import Planes, plane_cost
from tampc_controller.touch.body.sweeping import Solid, sweep_cost
from tampc_controller.touch.hazard import Field, Near

_BEND = 0.4  # cost of a waypoint
_MOST_BENDS = 24
_NODES = 1500  # of each tree

# Work, in poses looked at:
_LEG_WORK, _CONTACTS = 3, 30  # that any leg takes, and one more for each so many contacts
_FIRST, _MENDING = 15_000, 4000  # to improve a journey's first route, and each later one
_EFFORTS = (
    (40.0, 6000, 3000),
    (160.0, 18_000, 6000),
)  # above a hazard: to find a way, and improve it


class World(NamedTuple):
    """What a leg's cost depends on, and where it may go."""

    field: Field
    near: Near
    solid: Solid
    planes: Planes
    low: Array  # (d,)
    high: Array
    matters: Array  # (d,) 1 for the entries that the goal is given for, else 0


@compiled
def _cost(world: World, start: Array, end: Array, limit: float) -> float:
    world.solid.work[0] += _LEG_WORK + len(world.field.radii) // _CONTACTS
    cost = _BEND + leg_cost(world.field, world.near, start, end, math.inf)
    cost += plane_cost(world.planes, start, end)
    return cost if cost > limit else cost + sweep_cost(world.solid, start, end, limit - cost)


@compiled
def _length(start: Array, end: Array) -> float:
    square = 0.0
    for axis in range(len(start)):
        square += (end[axis] - start[axis]) ** 2
    return math.sqrt(square)


@compiled
def _jolt(world: World, point: Array, size: float) -> None:
    """Move some entries of `point` by about `size` each."""
    share = np.random.uniform(0.2, 1.0)
    for axis in range(len(point)):
        if np.random.random() < share:
            value = point[axis] + size * np.random.standard_normal()
            point[axis] = min(max(value, world.low[axis]), world.high[axis])


@compiled
def improved(world: World, guess: Array, budget: int, seed: int) -> tuple[Array, float]:
    """Return `guess`, (n, d), with waypoints moved, added and left out, and its cost."""
    np.random.seed(seed)
    count, work = len(guess), world.solid.work
    path, costs = np.empty((count + _MOST_BENDS, guess.shape[1])), np.zeros(count + _MOST_BENDS)
    trial, tried, deadline = path[:4].copy(), np.zeros(3), work[0] + budget
    for i in range(count):
        path[i] = guess[i]
        costs[i - 1] = _cost(world, guess[i - 1], guess[i], math.inf) if i else 0.0
    while work[0] < deadline:
        leg, luck = 0, np.random.random() * costs[: count - 1].sum()
        while leg < count - 2 and luck > costs[leg]:
            leg, luck = leg + 1, luck - costs[leg]
        first = max(leg - np.random.randint(2), 0)
        last = min(leg + 1 + np.random.randint(2) * np.random.randint(1, 3), count - 1)
        bends = _propose(world, path[first : last + 1], trial, last == count - 1)
        gained, grown = costs[first:last].sum(), bends + 1 - (last - first)
        for i in range(bends + 1):
            gained -= _BEND + _length(trial[i], trial[i + 1])
        for i in range(bends + 1):
            if gained > 0:
                least = _BEND + _length(trial[i], trial[i + 1])
                tried[i] = _cost(world, trial[i], trial[i + 1], gained + least)
                gained -= tried[i] - least
        work[0] += 1
        if gained > 1e-6 and count + grown <= len(path):
            path[last + grown : count + grown] = path[last:count].copy()
            costs[last + grown : count + grown] = costs[last:count].copy()
            path[first : first + bends + 2] = trial[: bends + 2]
            costs[first : first + bends + 1], count = tried[: bends + 1], count + grown
    return path[:count], costs[: count - 1].sum()


@compiled
def _propose(world: World, old: Array, new: Array, ends: bool) -> int:
    """Fill in another way between the ends of `old`, and return how many bends it has."""
    inner, size, kind = len(old) - 2, 2 ** np.random.uniform(-4.5, 2.5), np.random.random()
    bends = min(inner, 2) if inner and kind < 0.6 else np.random.randint(int(inner == 0), 3)
    new[0], new[bends + 1] = old[0], old[-1]
    for bend in range(1, bends + 1):
        if bends == inner and kind < 0.6:
            new[bend] = old[bend]
        else:  # some place along the old way
            along = (bend - np.random.random()) / bends * (inner + 1)
            leg = min(int(along), inner)
            new[bend] = old[leg] + (along - leg) * (old[leg + 1] - old[leg])
    if bends and kind % 0.2 < 0.04:  # straighten some entries
        for axis in range(new.shape[1]):
            share = np.random.random() * (np.random.random() < 0.5)
            for bend in range(1, bends + 1):
                middle = (new[bend - 1, axis] + new[bend + 1, axis]) / 2
                new[bend, axis] += share * (middle - new[bend, axis])
    elif bends and kind < 0.92:
        for axis in range(new.shape[1]):  # both bends go the same way
            new[2, axis] -= new[1, axis] * (bends == 2)
        _jolt(world, new[1], size)
        for axis in range(new.shape[1] * (bends == 2)):
            new[2, axis] = min(max(new[2, axis] + new[1, axis], world.low[axis]), world.high[axis])
    for axis in range(new.shape[1]):
        if ends and not world.matters[axis]:
            new[bends + 1, axis] = new[bends, axis]
    return bends


@compiled
def explored(
    world: World, start: Array, goals: Array, most: float, budget: int, seed: int
) -> Array:
    """Return a way from `start` to one of `goals`, (k, d), or an empty one if none is found.

    Trees grow from both ends, as in RRT-Connect. No place is forbidden: a branch may gather some
    hazard, and that allowance grows with the work done, up to `most`.
    """
    np.random.seed(seed)
    size, work = len(start), world.solid.work
    nodes, risks = np.empty((2, _NODES, size)), np.zeros((2, _NODES))
    parents, counts, began = np.full((2, _NODES), -1), np.array([1, len(goals)]), work[0]
    nodes[0, 0], nodes[1, : len(goals)], aim = start, goals, start.copy()
    while work[0] < began + budget and counts.max() < _NODES:
        allowance = most * 0.08 ** (1 - (work[0] - began) / budget)
        tree = int(counts[1] < counts[0]) if np.random.random() < 0.7 else np.random.randint(2)
        aim[:] = nodes[tree, np.random.randint(counts[tree])]
        _jolt(world, aim, 2 ** np.random.uniform(0.0, 4.5))
        for attempt in range(_NODES):  # one branch, and then the other tree's towards it
            side = 1 - tree if attempt else tree
            parent, gap = _nearest(nodes[side, : counts[side]], aim)
            work[0] += 1 + counts[side] // 150
            stride = 6.0 if attempt else 2 ** np.random.uniform(0.0, 2.5)
            node, share = counts[side], min(1.0, stride / max(gap, 1e-9))
            if node == _NODES:
                break
            old, new = nodes[side, parent], nodes[side, node]
            new[:] = old + share * (aim - old)
            least = _BEND + share * gap
            limit = least * 1.5 + allowance / 2 - risks[side, parent]
            cost = _cost(world, new, old, limit) if side else _cost(world, old, new, limit)
            if cost > limit:
                break
            parents[side, node], counts[side] = parent, node + 1
            risks[side, node] = risks[side, parent] + max(cost - least * 1.5, 0.0)
            if not attempt:
                aim[:] = new
            elif share == 1:
                return _joined(nodes, parents, counts[0] - 1, counts[1] - 1)
    return np.empty((0, size))


@compiled
def _nearest(nodes: Array, point: Array) -> tuple[int, float]:
    best, least = 0, math.inf
    for node in range(len(nodes)):
        square = 0.0
        for axis in range(len(point)):
            square += (nodes[node, axis] - point[axis]) ** 2
        if square < least:
            best, least = node, square
    return best, math.sqrt(least)


@compiled
def _joined(nodes: Array, parents: Array, forward: int, backward: int) -> Array:
    order = [forward]
    while parents[0, order[0]] >= 0:
        order.insert(0, parents[0, order[0]])
    while parents[1, backward] >= 0:
        backward = parents[1, backward]
        order.append(_NODES + backward)
    way: Array = nodes.reshape(2 * _NODES, -1)[np.array(order)]
    return way


def sampled(world: World, guess: Array, goals: Array, search: int, explore: bool) -> Array:
    """Return `guess`, (n, d), mended, or if it may `explore` a new route that costs less.

    Args:
        world: The costs.
        guess: A route.
        goals: (k, d), any of which will do.
        search: Its number in this journey, from 1, which seeds it.
        explore: Whether to look for another way if much hazard is left.
    """
    best, least = improved(world, guess, _MENDING if search > 1 else _FIRST, search)
    for attempt, (bearable, finding, polishing) in enumerate(_EFFORTS if explore else ()):
        length = np.linalg.norm(np.diff(best, axis=0), axis=1).sum()
        if (hazard := least - 1.5 * length) < bearable:
            break
        way = explored(world, guess[0], goals, hazard, finding, search + 1000 * attempt)
        if len(way):
            way, cost = improved(world, way, polishing + 300 * len(way), search)
            if cost < least:
                best, least = way, cost
    return best
