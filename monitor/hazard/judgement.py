"""Weights from a pairwise judgement matrix, by Saaty's analytic hierarchy process."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from adapters.settings import Name, Settings

# The mean consistency index of random matrices, by size from 1.
_RANDOM_INDEX = (0.0, 0.0, 0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49)
CONSISTENT_UP_TO = 0.1
# Lets 0.33 stand for 1/3 and 0.13 for 1/8.
_ROUNDING = 0.05


def _ratio(value: object) -> float:
    try:
        above, slash, below = str(value).partition("/")
        ratio = float(above) / float(below if slash else 1)
    except (ValueError, ZeroDivisionError):
        ratio = math.nan
    if not 0.11 <= ratio <= 9:
        raise ValueError(f'{value!r} is not a judgement from "1/9" to 9')
    return ratio


@dataclass(frozen=True, slots=True)
class Priorities:
    weights: dict[str, float]
    consistency_ratio: float


class Judgements(Settings):
    """Row i, column j of the matrix says how many times item i outweighs item j."""

    items: Annotated[list[Name], Field(min_length=1, max_length=len(_RANDOM_INDEX))]
    matrix: list[list[Annotated[float, BeforeValidator(_ratio)]]]

    @model_validator(mode="after")
    def _square_and_reciprocal(self) -> Self:
        size = len(self.items)
        if len(set(self.items)) < size:
            raise ValueError("an item is listed twice")
        if len(self.matrix) != size or any(len(row) != size for row in self.matrix):
            raise ValueError(f"{size} items need a matrix of {size} rows of {size}")
        for i, row in enumerate(self.matrix):
            if row[i] != 1:
                raise ValueError(f"row {i + 1}, column {i + 1} must be 1, as on all the diagonal")
            for j in range(i):
                if abs(row[j] * self.matrix[j][i] - 1) > _ROUNDING:
                    raise ValueError(
                        f"row {i + 1}, column {j + 1} is {row[j]:.3g}, but must be the reciprocal "
                        f"of row {j + 1}, column {i + 1}, which is {self.matrix[j][i]:.3g}"
                    )
        return self

    def priorities(self) -> Priorities:
        """The principal eigenvector, and how far the judgements contradict each other."""
        given = np.array(self.matrix)
        # Of each pair the larger is the one typed exactly.
        values, vectors = np.linalg.eig(np.where(given >= given.T, given, 1 / given.T))
        principal = int(np.argmax(values.real))
        weights = vectors[:, principal].real / vectors[:, principal].real.sum()
        size = len(self.items)
        excess = max(float(values[principal].real) - size, 0.0)
        ratio = excess / (size - 1) / _RANDOM_INDEX[size - 1] if size > 2 else 0.0
        return Priorities(dict(zip(self.items, weights.tolist(), strict=True)), round(ratio, 12))
