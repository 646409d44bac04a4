"""A map as a sum of independent parts."""

import copy

from checker.second.partition.graph import combine


def split(rows):
    """The rows of each part, and the constant w_0."""

    def varying(value):
        return [node for node, _ in value if rows.inputs_of(((node, 1),))]

    groups = {}

    def join(nodes):
        for node in nodes:
            if node not in groups:
                groups[node] = {node}
                join([node, *(n for value in operands(rows, node) for n in varying(value))])
        merged = set().union(*(groups[node] for node in nodes))
        groups.update(dict.fromkeys(merged, merged))

    stated = {g: is_strict for g, is_strict in rows.stated.items() if g != rows.round}
    for value in [*stated, *rows.equalities, *rows.nonzero]:
        join(varying(value))
    terms = sorted({node for w in rows.units for node in varying(w)})
    for node in terms:
        join([node])

    copies = {}
    for group in dict.fromkeys(frozenset(groups[node]) for node in terms):
        part = copy.copy(rows)
        part.units = [tuple(term for term in w if term[0] in group) for w in rows.units]
        part.stated = {g: s for g, s in stated.items() if group & {*varying(g)}}
        part.inequalities = {g: s for g, s in part.stated.items() if g in rows.inequalities}
        part.equalities = [h for h in rows.equalities if group & {*varying(h)}]
        part.nonzero = [v for v in rows.nonzero if group & {*varying(v)}]
        part.columns = [node for node in rows.columns if node in group]
        part.width = max(len(part.columns), 1)
        copies.setdefault(shape(part, sorted(group)), []).append(part)
    for first, *others in copies.values():
        first.units = [combine((1 + len(others), w)) for w in first.units]
    constant = [tuple(term for term in w if term[0] not in terms) for w in rows.units]
    return [first for first, *_ in copies.values()], constant


def operands(rows, node):
    return [rows.solved[node]] if node in rows.solved else rows.nodes[node][2:]


def shape(part, nodes):
    """All that there is to a group, but for its nodes' numbers."""
    places = {node: -1 - place for place, node in enumerate(nodes)}

    def renamed(values):
        return tuple(frozenset((places.get(n, n), c) for n, c in value) for value in values)

    def described(node):
        operation, detail, *_ = part.nodes[node]
        if node in part.bounds:
            return node in part.graph.whole, node in part.sides
        return operation, None if node in part.solved else detail, renamed(operands(part, node))

    return (
        tuple(map(described, nodes)),
        renamed(part.units),
        renamed(part.stated),
        tuple(part.stated.values()),
        renamed(part.equalities),
        renamed(part.nonzero),
    )
