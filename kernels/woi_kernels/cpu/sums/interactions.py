"""Which nodes of a tree of charges each node of a tree of targets sums over."""

from typing import NamedTuple

import numpy as np

from woi_kernels.cpu.jit import bare_kernel, inline
from woi_kernels.cpu.sums.proxies import Proxies
from woi_kernels.cpu.sums.tree import Tree

DEPTH = 66  # a tree is no deeper than its keys have bits


class Nodes(NamedTuple):
    child: np.ndarray
    box: np.ndarray
    half: np.ndarray  # of the longest side
    exact: np.ndarray  # whether the node's own points stand for it


class Rule(NamedTuple):
    """When a grid may stand for a node."""

    gap: float  # the distance to the other box, in `half`s of its own
    balance: float  # an exact target is split only if its `half` is this many of the source's
    centers: np.ndarray  # for each target, a second box to keep that distance from
    fade: np.ndarray  # for each target, the distance from that box past which less gap will do


def describe(tree: Tree, proxies: Proxies) -> Nodes:
    half = (tree.box[:, 1] - tree.box[:, 0]).max(axis=1) / 2
    return Nodes(tree.child, tree.box, half, proxies.grid < 0)


@inline
def _distance(first: np.ndarray, i: int, second: np.ndarray, j: int) -> float:
    square = 0.0
    for k in range(first.shape[2]):
        square += max(first[i, 0, k] - second[j, 1, k], second[j, 0, k] - first[i, 1, k], 0.0) ** 2
    return np.sqrt(square)


@bare_kernel
def _traverse(
    targets: Nodes,
    sources: Nodes,
    rule: Rule,
    stack: np.ndarray,
    inherited: np.ndarray,
    passed: np.ndarray,
    offsets: np.ndarray,
    accepted: np.ndarray,
) -> bool:
    """Each target accepts, opens or passes to its children what its parent passed to it.

    Returns whether the lists had room.
    """
    passed[0], inherited[0, 1], kept, waiting = 0, 1, 0, 1
    for t in range(len(targets.child)):
        start, child = waiting, targets.child[t]
        for entry in range(inherited[t, 0], inherited[t, 1]):
            stack[0], top = passed[entry], 1
            while top:
                if max(kept, waiting) == len(accepted):
                    return False
                top -= 1
                s = stack[top]
                from_centers = _distance(rule.centers, t, sources.box, s)
                distance = min(_distance(targets.box, t, sources.box, s), from_centers)
                distance *= min(max(from_centers / rule.fade[t], 1.0), 3.0)
                target_ok = targets.exact[t] or distance >= rule.gap * targets.half[t]
                source_ok = sources.exact[s] or distance >= rule.gap * sources.half[s]
                if target_ok and source_ok:
                    accepted[kept] = s
                    kept += 1
                    continue
                balance = rule.balance if target_ok else 0.5 if source_ok else 1.0
                if child and (targets.half[t] > balance * sources.half[s] or not sources.child[s]):
                    passed[waiting] = s
                    waiting += 1
                elif sources.child[s]:
                    stack[top], stack[top + 1] = sources.child[s] + 1, sources.child[s]
                    top += 2
        offsets[t + 1] = kept
        for c in range(child, child + 2 if child else 0):
            inherited[c, 0], inherited[c, 1] = start, waiting
    return True


def lists(targets: Nodes, sources: Nodes, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """Target t sums over the source nodes `accepted[offsets[t]:offsets[t + 1]]`.

    Leaves must be exact. Every pair of a point and a charge is then covered exactly once.
    """
    count = len(targets.child)
    stack, inherited = np.empty(DEPTH, np.int64), np.zeros((count, 2), np.int64)
    offsets, room = np.zeros(count + 1, np.int64), 128 * count + 4 * len(sources.child)
    while True:
        passed, accepted = np.empty((2, room), np.int32)
        if _traverse(targets, sources, rule, stack, inherited, passed, offsets, accepted):
            return offsets, accepted[: offsets[-1]].copy()
        room *= 4
