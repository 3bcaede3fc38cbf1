"""A system as a tree of `min` and `max` whose leaves are failure modes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from akstudio.arrays import Array, Indices


@dataclass(frozen=True)
class Gate:
    """A node in a tree of failure modes.

    `min` fails when any branch does, and `max` when all do. An int is the index of a mode.
    """

    kind: Literal["min", "max"]
    branches: tuple[Gate | int, ...]


@dataclass(frozen=True)
class ModeTree:
    """How the modes combine into g. By default g is its own single mode."""

    names: tuple[str, ...] = ("g",)
    root: Gate | int = 0

    @classmethod
    def joined(cls, trees: Mapping[str, ModeTree]) -> ModeTree:
        """The tree of several named limit states, each of which is one branch of the root."""
        names: list[str] = []
        branches = []
        for name, tree in trees.items():
            branches.append(_moved(tree.root, len(names)))
            names += [f"{name}: {mode}" for mode in tree.names] if len(tree.names) > 1 else [name]
        return cls(tuple(names), Gate("min", tuple(branches)))

    def part(self, place: int, name: str) -> tuple[ModeTree, slice]:
        """One of the trees that were `joined`, and where its modes lie among all."""
        assert isinstance(self.root, Gate)
        leaves = _leaves(root := self.root.branches[place])
        columns = slice(min(leaves), max(leaves) + 1)
        names = tuple(each.removeprefix(f"{name}: ") for each in self.names[columns])
        return ModeTree(names, _moved(root, -columns.start)), columns

    @property
    def is_series(self) -> bool:
        """Whether it fails as soon as any mode does."""
        return bool((self.combine(1 - np.eye(len(self.names))) == 0).all())

    def combine(self, modes: Array) -> Array:
        """g from the values of the modes, which run along the last axis."""
        return _value(self.root, modes)

    def governing(self, modes: Array) -> Indices:
        """For each row of the modes' values (n, m), the mode that gives g."""
        return np.argmax(modes == self.combine(modes)[:, None], axis=1)


def _value(node: Gate | int, modes: Array) -> Array:
    if isinstance(node, int):
        return modes[..., node]
    pick = np.minimum if node.kind == "min" else np.maximum
    return reduce(pick, (_value(branch, modes) for branch in node.branches))


def _moved(node: Gate | int, by: int) -> Gate | int:
    if isinstance(node, int):
        return node + by
    return Gate(node.kind, tuple(_moved(branch, by) for branch in node.branches))


def _leaves(node: Gate | int) -> list[int]:
    return [node] if isinstance(node, int) else [i for each in node.branches for i in _leaves(each)]
