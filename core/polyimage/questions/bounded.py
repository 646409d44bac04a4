"""The first question of every run: is the image bounded, and by what region B?"""

from polyimage.engine.roles import Progress
from polyimage.engine.sets import SetQuestion
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof


class Bounded(SetQuestion):
    def is_answered(self, proof: Proof, progress: Progress) -> bool:
        return proof.partition is not None

    def gain(self, before: Partition, after: Partition) -> float:
        return 0.0

    def looseness(self, partition: Partition) -> tuple[float, ...]:
        return (partition.volume,)
