"""Chordal cliques with the running intersection property."""

from collections.abc import Collection, Iterable
from itertools import combinations

Clique = frozenset[int]
MOST_FOR_MIN_FILL = 150  # the better heuristic is cubic in the number of variables


def clique_tree(
    groups: Iterable[Collection[int]], root: Collection[int]
) -> list[tuple[Clique, int | None]]:
    """(clique, position of its parent), children first. Each group lies within some clique.

    The last clique is the root, and holds `root`.
    """
    import networkx as nx  # slow to load, and small problems never need it
    from networkx.algorithms.approximation import treewidth_min_degree, treewidth_min_fill_in

    graph = nx.Graph()
    for group in sorted({tuple(sorted(group)) for group in (*groups, root)}):
        graph.add_nodes_from(group)
        graph.add_edges_from(combinations(group, 2))
    if not graph:
        return [(frozenset(), None)]
    heuristic = treewidth_min_fill_in if len(graph) <= MOST_FOR_MIN_FILL else treewidth_min_degree
    tree = heuristic(graph)[1]
    for bag in list(tree):
        larger = next((other for other in tree[bag] if bag <= other), None)
        if larger is not None:
            tree.add_edges_from((larger, other) for other in list(tree[bag]) if other != larger)
            tree.remove_node(bag)
    top = max((bag for bag in tree if bag >= set(root)), key=sorted)
    parents = nx.dfs_predecessors(tree, top)
    order = list(nx.dfs_postorder_nodes(tree, top))
    position = {bag: i for i, bag in enumerate(order)}
    return [(bag, position.get(parents.get(bag))) for bag in order]
