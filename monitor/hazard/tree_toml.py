"""The TOML form of a fault tree."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictFloat, StrictInt, model_validator

from adapters.settings import Name, Settings
from monitor.hazard.tree import Event, FaultTree, Gate, Logic, Mark, make_tree


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Inputs = Annotated[list[Name], Field(min_length=1), BeforeValidator(_listed)]


class EventEntry(Settings):
    probability: StrictFloat
    label: str = ""
    mark: Mark | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_probability(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"probability": data}


class GateEntry(Settings):
    and_: Inputs | None = Field(None, alias="and")
    or_: Inputs | None = Field(None, alias="or")
    not_: Inputs | None = Field(None, alias="not")
    xor: Inputs | None = None
    at_least: StrictInt | None = None
    of: Inputs | None = None
    label: str = ""
    mark: Mark | None = None

    def _given(self) -> list[tuple[Logic, list[str]]]:
        inputs = {
            Logic.AND: self.and_,
            Logic.OR: self.or_,
            Logic.NOT: self.not_,
            Logic.XOR: self.xor,
            Logic.AT_LEAST: self.of,
        }
        return [(logic, names) for logic, names in inputs.items() if names is not None]

    @model_validator(mode="after")
    def _one_logic(self) -> Self:
        if (self.at_least is None) != (self.of is None):
            raise ValueError('write a vote like at_least = 2, of = ["a", "b", "c"]')
        if len(self._given()) != 1:
            raise ValueError("give exactly one of: and, or, not, xor, at_least")
        return self

    def gate(self) -> Gate:
        [(logic, inputs)] = self._given()
        return Gate(logic, tuple(inputs), self.at_least or 0, self.label, self.mark)


class TreeDocument(Settings):
    name: str = ""
    credit: str = ""
    top: Name | None = None
    gates: dict[Name, GateEntry]
    events: dict[Name, EventEntry]

    def tree(self, default_name: str, top: str | None = None) -> FaultTree:
        gates = {name: entry.gate() for name, entry in self.gates.items()}
        events = {name: Event(e.probability, e.label, e.mark) for name, e in self.events.items()}
        return make_tree(self.name or default_name, gates, events, top or self.top, self.credit)
