"""Nested tuples and dicts of values, taken apart and put together again."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

Tree = TypeVar("Tree")


def map_leaves(function: Callable[..., Any], tree: Tree, *others: Any) -> Tree:
    """Apply `function` to each leaf of a tree, beside the same leaf of any others."""
    mapped: Any
    if isinstance(tree, dict):
        mapped = {
            key: map_leaves(function, branch, *(other[key] for other in others))
            for key, branch in tree.items()
        }
    elif isinstance(tree, tuple):
        branches = [map_leaves(function, *each) for each in zip(tree, *others, strict=True)]
        mapped = tuple.__new__(type(tree), branches)  # a named tuple stays one
    else:
        mapped = function(tree, *others)
    return mapped


def leaves(tree: Any) -> list[Any]:
    if isinstance(tree, dict | tuple):
        branches = tree.values() if isinstance(tree, dict) else tree
        return [leaf for branch in branches for leaf in leaves(branch)]
    return [tree]


def with_leaves(tree: Tree, values: Iterable[Any]) -> Tree:
    remaining = iter(values)
    return map_leaves(lambda _: next(remaining), tree)


def outline(tree: Any, describe: Callable[[Any], Hashable]) -> Hashable:
    """Equal for two trees of one shape, if `describe` says the same of their leaves."""
    if isinstance(tree, dict):
        return tuple((key, outline(branch, describe)) for key, branch in tree.items())
    if isinstance(tree, tuple):
        return type(tree), *(outline(branch, describe) for branch in tree)
    return describe(tree)
