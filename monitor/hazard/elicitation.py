"""Basic-event probabilities from experts' grades, after Liu, Lin and He."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from adapters.errors import nearest_hint
from adapters.settings import Name, Settings
from monitor.hazard.judgement import CONSISTENT_UP_TO, Judgements, Priorities

_GRADE_WORDS = {
    0.35: ("very large", "very high", "очень большая", "очень высокая", "很大"),
    0.26: ("large", "high", "большая", "высокая", "大"),
    0.19: ("medium", "moderate", "average", "средняя", "一般"),
    0.12: ("small", "low", "малая", "низкая", "小"),
    0.08: ("very small", "very low", "очень малая", "очень низкая", "很小"),
}
GRADES = {word: value for value, words in _GRADE_WORDS.items() for word in words}
GRADE_NAMES = tuple(words[0] for words in _GRADE_WORDS.values())


class Panel(Settings):
    """How much each factor counts, how its levels compare, and each expert's level in each."""

    factors: Judgements
    levels: dict[Name, Judgements]
    experts: Annotated[dict[Name, dict[Name, Name]], Field(min_length=1, max_length=200)]

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        self._require_every_factor("levels", self.levels)
        for expert, standing in self.experts.items():
            self._require_every_factor(f"experts.{expert}", standing)
            for factor, level in standing.items():
                if level not in (known := self.levels[factor].items):
                    hint = nearest_hint(level, known)
                    raise ValueError(f"experts.{expert}.{factor}: unknown level {level!r}{hint}")
        return self

    def _require_every_factor(self, place: str, given: Mapping[str, object]) -> None:
        for factor in given:
            if factor not in self.factors.items:
                hint = nearest_hint(factor, self.factors.items)
                raise ValueError(f"{place}: unknown factor {factor!r}{hint}")
        for factor in self.factors.items:
            if factor not in given:
                raise ValueError(f"{place}: the factor {factor!r} is missing")


@dataclass(frozen=True, slots=True)
class GradedEvent:
    event: str
    label: str
    # The value of each expert's grade. One who abstained is absent.
    grades: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class ElicitedEvent:
    event: str
    label: str
    probability: float
    lowest: float
    highest: float
    experts: int


@dataclass(frozen=True, slots=True)
class Elicitation:
    events: list[ElicitedEvent]
    experts: dict[str, float]
    factors: Priorities | None
    levels: dict[str, Priorities]
    notes: list[str]


def elicit(graded: Sequence[GradedEvent], panel: Panel | None) -> Elicitation:
    """Without a panel, all experts weigh the same."""
    factors, levels, notes = None, {}, []
    if panel is None:
        scores = {expert: 1.0 for event in graded for expert in event.grades}
        notes.append("No panel was given, so all experts weigh the same.")
    else:
        factors = panel.factors.priorities()
        levels = {factor: panel.levels[factor].priorities() for factor in panel.factors.items}
        scores = {
            expert: sum(factors.weights[f] * levels[f].weights[level] for f, level in stand.items())
            for expert, stand in panel.experts.items()
        }
        matrices = {"factors": factors} | {f"levels.{f}": each for f, each in levels.items()}
        notes += [
            f"The judgements in {name} contradict each other: the consistency ratio is "
            f"{each.consistency_ratio:.2f}, above {CONSISTENT_UP_TO}. Revise them before use."
            for name, each in matrices.items()
            if each.consistency_ratio > CONSISTENT_UP_TO
        ]
    weights = {expert: score / sum(scores.values()) for expert, score in scores.items()}
    return Elicitation([_pool(event, weights) for event in graded], weights, factors, levels, notes)


def _pool(event: GradedEvent, weights: Mapping[str, float]) -> ElicitedEvent:
    total = math.fsum(weights[expert] * value for expert, value in event.grades.items())
    mean = total / math.fsum(weights[expert] for expert in event.grades)
    values = event.grades.values()
    return ElicitedEvent(event.event, event.label, mean, min(values), max(values), len(values))
