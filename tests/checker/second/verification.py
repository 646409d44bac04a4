"""A second proof checker, written from docs/format.md and partition.md.

It shares only the expression parser with polyimage. It is slow, and meant for small results.
"""

from flint import ctx
from sympy import QQ, Matrix, eye

from checker.second.cells import Cells
from checker.second.lifting import WHOLE_LINE
from checker.second.partition.figures import Figures
from checker.second.partition.grid import read_cells
from checker.second.partition.inner import check_attained, check_inner
from checker.second.partition.outer import check_outer
from checker.second.partition.rows import Rows
from checker.second.reading import rational, window

FORMATS = {("polyimage-result", version) for version in (1, 2, 3)}
KEYS_OF_VERSION_3 = ("system", "fitted_to", "entries")
BITS = 128


def check(document):
    """Raise AssertionError unless the decoded JSON `document` proves what it claims."""
    try:
        with ctx.workprec(BITS):
            check_result(document)
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise AssertionError(f"malformed: {error!r}") from error


def check_result(document):
    """Returns what `check_partition` does, or None if there is no partition."""
    assert (document["format"], document["version"]) in FORMATS, "format"
    root, partition = document["enclosure"], document.get("partition")
    keys = {*document["problem"], *(root or ()), *((partition or {}).get("outer") or ())}
    assert document["version"] >= 3 or keys.isdisjoint(KEYS_OF_VERSION_3), "a key is too new"
    check_axes(document)
    branches = None
    if root is not None:
        branches = check_fit(document) if "fitted_to" in root else Cells(document).check()
    if partition is not None:
        return check_partition(document, branches)
    assert branches is not None, "no proof"
    return None


def check_fit(document):
    """Returns one branch, which knows nothing of the variables."""
    cell, other = document["enclosure"], document["enclosure"]["fitted_to"]
    is_alike = all(other[key] == document[key] for key in ("problem", "axes", "version"))
    assert is_alike and "fitted_to" not in (other["enclosure"] or ()), "fitted to another problem"
    assert cell["split"] is None and document["corners"] is None, "bad fitted cell"
    figures, leaves = check_result(other)
    assert [tuple(map(rational, ends)) for ends in cell["box"]] == figures.box, "bad fitted cell"
    for terms in cell["inequalities"]:
        for piece, slab in leaves:
            figures.check_positive(terms, piece, slab)
    return [[WHOLE_LINE] * len(document["problem"]["variables"])]


def check_axes(document):
    m = len(document["problem"]["map"])
    axes = Matrix([[QQ.to_sympy(rational(a)) for a in row] for row in document["axes"]])
    assert axes.shape == (m, m) and axes.det() != 0, "singular axes"
    if document["problem"]["region"] is not None or document["corners"] is not None:
        assert axes == eye(m), "the axes must be the identity"


def check_partition(document, branches):
    """Returns its figures, and each leaf with the slab between its planes."""
    partition = document["partition"]
    outer, inner, attained = (partition[key] for key in ("outer", "inner", "attained"))
    box = [(rational(lower), rational(upper)) for lower, upper in partition["box"]]
    assert all(lower < upper for lower, upper in box), "a flat box"
    is_proved = holds_the_image(box, document)
    assert outer is not None or (is_proved and branches is not None), "no outer proof"
    cells = read_cells(partition["splits"], len(box))
    leaves = [cell for cell in cells if cell.is_leaf]
    rows = None if outer is inner is attained is None else Rows(document, box)
    planes = None if outer is None else check_outer(outer, rows, cells, branches, is_proved)
    patches = [] if inner is None else check_inner(inner, rows, cells)
    if attained is not None:
        check_attained(attained, rows)
    figures = Figures(document, box)
    figures.check(leaves, planes, patches)
    return figures, list(figures.cut_leaves(leaves, planes))


def holds_the_image(box, document):
    """Whether that is known without the outer proof."""
    region, root = document["problem"]["region"], document["enclosure"]
    if region is not None:
        assert box == [(c - r, c + r) for c, r in window(region)[0]], "not the region's box"
        return True
    if root is None or root["box"] is None:
        return root is not None
    pairs = zip(box, root["box"], strict=True)
    return all(lower <= rational(a) and rational(b) <= upper for (lower, upper), (a, b) in pairs)
