"""The programs' bounds on the variables and on the image, and handing them to the other provers."""

import math
from dataclasses import dataclass

from polyimage.engine.budget import CHECKING_SHARE
from polyimage.engine.settings import Settings
from polyimage.proof.enclosure import Node
from polyimage.proof.frame import Frame
from polyimage.proof.partition import Partition
from polyimage.proof.polynomials import Polynomials
from polyimage.proof.space import lay_out
from polyimage.proof.state import Proof
from polyimage.proof.units import region_volume
from polyimage.provers.boxes.splitting import first_partition
from polyimage.provers.sos.normalize.preparation import Prepared, bounded, tighten
from polyimage.provers.sos.options import OPTIONS
from polyimage.provers.sos.prediction import require_affordable
from polyimage.support.decimals import from_float
from polyimage.support.stopwatch import timing
from polyimage.work import allowance, spent


@dataclass
class Bounds:
    prepared: Prepared
    checking_work: float
    frame: Frame | None  # on these bounds, if the partition should start again there
    is_worth_resuming: bool = False  # the work ran out while they were still shrinking B

    @property
    def polynomials(self) -> Polynomials:
        """The tree of cells is only its root, which has no polynomial yet."""
        prepared, cell = self.prepared, self.prepared.cell
        region = None if cell is None or prepared.is_empty else cell.ranges
        return Polynomials(
            Node(list(prepared.derivation.steps), region).to_data(),
            prepared.axes,
            region,
            cell is not None and cell.is_round,
            prepared.derivation.coordinates,
            self.checking_work,
        )

    def share(self, proof: Proof, settings: Settings, tolerance: float) -> None:
        proof.note(*self.prepared.notes)
        if self.frame is None:
            proof.use(self.polynomials)
            return
        partition = Partition.on(self.frame, has_planes=settings.is_open)
        if settings.is_open:
            partition = first_partition(partition, tolerance)
        proof.start(partition.cut_by(self.polynomials))


@timing("build")
def first_bounds(proof: Proof, settings: Settings, work: float | None) -> Bounds | None:
    """None if they would take more than `work`."""
    problem, before = proof.problem, spent()
    if problem.steps and not settings.is_open:
        require_affordable(problem, settings)
    axes = proof.partition.frame.axes if proof.partition else None
    with allowance(work or math.inf):
        prepared = bounded(problem, settings.sparsity, axes)
        return Bounds(prepared, CHECKING_SHARE * (spent() - before), _frame(prepared, proof, False))
    return None


@timing("build")
def tightened(first: Bounds, proof: Proof, settings: Settings, work: float | None) -> Bounds:
    before = spent()
    # No other prover has built on the axes yet, so B may still be tilted.
    prepared = tighten(first.prepared, settings.sparsity, work or math.inf, not settings.is_open)
    checking_work = first.checking_work + CHECKING_SHARE * (spent() - before)
    is_new_b = (prepared.axes, prepared.cell) != (first.prepared.axes, first.prepared.cell)
    is_cut_short = settings.is_open and work is not None and spent() - before >= work
    has_paid = _volume(prepared) < OPTIONS.worth_resuming * _volume(first.prepared)
    frame = _frame(prepared, proof, is_new_b and not settings.is_open)
    return Bounds(prepared, checking_work, frame, is_cut_short and has_paid)


def _volume(prepared: Prepared) -> float:
    """Of B."""
    return 0.0 if prepared.cell is None else region_volume(prepared.axes, prepared.cell.ranges)


def _frame(prepared: Prepared, proof: Proof, is_needed: bool) -> Frame | None:
    """The boxes and the patches start again from these bounds, if that is clearly better."""
    if prepared.cell is None or prepared.is_empty:
        return None
    region, present = prepared.cell.ranges, proof.partition
    if present and not is_needed and not present.tree.has_planes:
        return None
    is_smaller = present is None or _volume(prepared) <= OPTIONS.smaller_region * present.volume
    if present and not (is_needed or is_smaller or _rescales(prepared, present)):
        return None
    frame = Frame.of(lay_out(proof.data, prepared.derivation.knowledge), prepared.axes, region)
    if present is not None:
        frame.seeds = frame.seeds_from(present.frame)
    return frame.with_seeds()


def _rescales(prepared: Prepared, present: Partition) -> bool:
    """Whether these bounds may give an inner set: local solves fail in a box far larger than S."""
    space, branches = present.frame.space, prepared.derivation.branches.values()
    if space.box is None or present.inner.any():
        return False
    for v, width in zip(space.inputs, space.box.sum(axis=0), strict=True):
        if 0 <= v < len(space.frame):
            ends = [end for branch in branches for end in branch.box[v] if end is not None]
            is_bounded = len(ends) == 2 * len(branches)
            limit = from_float(OPTIONS.smaller_range * width) * space.frame[v][1]
            if is_bounded and 0 < max(ends) - min(ends) < limit:
                return True
    return False
