"""From a program as its method writes it to the one that is solved."""

from polyimage.provers.sos.programs.cost import cost_of
from polyimage.provers.sos.programs.program import Program
from polyimage.provers.sos.programs.sparsity import split_into_cliques
from polyimage.provers.sos.programs.symmetry import use_symmetry


def reduced(program: Program, symmetry: bool = True) -> Program:
    program = split_into_cliques(program)
    symmetric = use_symmetry(program) if symmetry else None
    # Many tiny blocks can cost more than a few small ones.
    if symmetric is not None and cost_of(symmetric).work < cost_of(program).work:
        return symmetric
    return program
