"""Bring the part of a large scene that some lines will need into the cache.

One line waits for memory at every level of a hierarchy. A block of them, followed together, keeps
many loads under way, after which each line finds its nodes and faces at hand. No result changes.
"""

from typing import Any

import numpy as np

from woi_kernels.arrays import Cloud
from woi_kernels.cpu.bvh import WIDTH
from woi_kernels.cpu.headings import BLOCK, read
from woi_kernels.cpu.intrinsics import append_bits, boxes_met, local, prefetch
from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.scratch import Hits
from woi_kernels.cpu.traversal import line_probe
from woi_kernels.scene import Scene

U = np.uint64
CACHED = 4000  # nodes; a scene with fewer stays in the cache unaided
AHEAD = 12  # entries of the queue between asking for a node and testing it


@inline
def _ask_for_face(scene: Scene, face: int) -> None:
    size = scene.corners.shape[1] ** 2
    prefetch(scene.corners, face * size)
    prefetch(scene.corners, face * size + size - 1)


@inline
def scout(
    axes: tuple[int, ...], scene: Scene, walkers: Cloud, lo: Any, hi: Any, block: Any, hits: Hits
) -> None:
    """Follow the lines of a block's walkers, from `lo`, until the queue is empty or full."""
    if len(scene.node_first) < CACHED:
        return
    boxes, first, faces = scene.node_boxes, scene.node_first, len(scene.corners)
    nodes, lanes, probes = hits.scouted[0], hits.scouted[1], hits.probes
    origin, heading = local(axes), local(axes)
    head, tail = 0, min(hi - lo, BLOCK)
    for lane in range(tail):
        read(axes, block, 0, lane, heading)
        for k in range(len(axes)):
            origin[k] = walkers.position[lo + lane, k]
        probe = line_probe(axes, origin, heading)
        for k in range(6):
            probes[lane, k] = probe[k]
        nodes[lane], lanes[lane] = scene.tree[len(scene.kind)], lane
        prefetch(scene.face_normal, walkers.face[lo + lane] * len(axes))
    while head < tail < len(nodes) - WIDTH:
        later = nodes[U(min(head + AHEAD, tail - 1))]
        for row in range(0, 6, 2):
            prefetch(boxes, (6 * later + row) * WIDTH)
        prefetch(first, later)
        node, line, head = np.uint32(nodes[U(head)]), np.uint32(lanes[U(head)]), head + 1
        p = probes[line]
        mask, child = boxes_met(boxes, node, (p[0], p[1], p[2], p[3], p[4], p[5])), first[node]
        for k in range(WIDTH):
            lanes[U(tail + k)] = line
        if child >= 0:
            tail = append_bits(nodes, tail, child, mask)
            continue
        for i in range(tail, append_bits(nodes, tail, ~child, mask)):
            item = nodes[U(i)]
            if item < faces:
                _ask_for_face(scene, item)
            else:
                nodes[U(tail)] = root = scene.tree[scene.leaf_surface[item - faces]]
                tail += root >= 0
