"""What a partition costs: to split further, to check, to hold and to store.

These are predictions. They size the batches and the time kept back, so they need only be roughly
right.
"""

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.proof.frame import Frame
from polyimage.proof.tree import Tree
from polyimage.support.arrays import Array, Indices
from polyimage.support.machine import memory_limit

LARGEST_FILE = 21e6  # bytes, for the partition; the rest of 25 MB is for polynomials and the report
MOST_MEMORY = 1.5e9  # bytes, or a quarter of what there is
PART_ROWS = 6  # of a typical part of a sum
# Work for the smallest graph, which `_graph_weight` scales up.
SEARCHING_A_BOX, CHECKING_A_BOX, SOLVING_FOR_A_CORNER = 2e-5, 2e-6, 3e-5
WEIGHT_PER_ENTRY = 5e-3  # of an operation's linear part
WORK_PER_SLOPE = 2.5e-6  # of a corner's local solve, for each entry of the Jacobian
WORK_PER_OPERATION = 6e-3  # in any batch, since the interpreter walks the whole graph
BOUNDING_BY_NODES = 1.5e-7  # one box, over the square of the graph's operations
WRITING_A_BOX = 2e-6  # packing and unpacking


def _graph_weight(frame: Frame) -> float:
    model = frame.reacher.model
    inputs = len(model.inputs) * frame.space.is_searchable
    return 1 + WEIGHT_PER_ENTRY * len(model.steps) * (inputs + model.symbols + 6)


def _work_by_nodes(frame: Frame) -> float:
    """What the nodes add to the check of one box, if the frame uses them."""
    return BOUNDING_BY_NODES * len(frame.reacher.model.steps) ** 2 * frame.by_nodes


def corner_work(frame: Frame) -> float:
    """Of the local solves for all the corners of one cell."""
    slopes = len(frame.reacher.rows.rows)
    each = max(_graph_weight(frame) * SOLVING_FOR_A_CORNER, WORK_PER_SLOPE * slopes)
    return each * 2 ** min(len(frame.region), 3)


def patching_work(frame: Frame) -> float:
    """Of probing one cell and seeking its patch."""
    return 3 * corner_work(frame)


def least_batch_work(model: Model) -> float:
    return WORK_PER_OPERATION * len(model.steps)


def splitting_work(
    tree: Tree, rows: Indices, masks: Indices, with_planes: bool, with_patches: bool
) -> Array:
    """For each of these leaves."""
    boxes = tree.box_counts()[rows] * with_planes
    each = _graph_weight(tree.frame) * SEARCHING_A_BOX * boxes
    each += (patching_work if with_patches else corner_work)(tree.frame)
    return each * 2.0 ** np.bitwise_count(masks)


def checking_work(tree: Tree) -> float:
    boxes, patches = tree.proof_size()
    size, stages = len(tree.frame.region), tree.stages
    forms = boxes + patches * 2 ** min(size, 3) * (1 + size)
    each = CHECKING_A_BOX * _graph_weight(tree.frame) + WRITING_A_BOX
    return forms * each + boxes * _work_by_nodes(tree.frame) + (stages.work if stages else 0.0)


def room(tree: Tree) -> int:
    """How many more leaves may be split, within the caps on the file and on memory."""
    boxes, patches = tree.proof_size()
    model, leaves = tree.frame.reacher.model, tree.leaves
    rows = model.equalities.stop + 1 if tree.frame.space.is_searchable else PART_ROWS
    # In bytes, fitted to real results.
    stored = boxes * (1 + 2.1 * min(len(model.inputs) + 1, rows)) + 16 * len(leaves)
    stored += patches * (40 + 4.2 * leaves.inner.patch[0].size)
    held = 6 * boxes * (24 + 4 * rows)
    held += 4 * (tree.pairs[1].nbytes + leaves.points.nbytes + leaves.inner.patch.nbytes)
    used = max(stored / LARGEST_FILE, held / min(MOST_MEMORY, memory_limit() / 4))
    # A leaf that is split costs a few times what the average one has, for each of its children.
    each = 3 * 2 ** min(model.size, 3) * used / len(leaves)
    return int((1 - used) / each) if used < 0.97 else 0
