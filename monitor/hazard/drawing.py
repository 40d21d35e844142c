"""A fault tree drawn as SVG.

Gates spread across the page and each gate's basic events stand in one column under it, so that a
gate with thirty events stays readable. A gate used again is a transfer triangle.
"""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape

from adapters.errors import InputError
from monitor.hazard.tree import Event, FaultTree, Gate, Logic

MAX_BOXES = 5000
_WIDTH, _HEIGHT, _COLUMN, _ROW, _LEVEL, _MARGIN, _HEAD = 200, 62, 250, 72, 140, 20, 60
_CHARACTERS, _LINES = 31, 3
_AND = "M-17 34V17a17 17 0 0 1 34 0V34Z"
_OR = "M-17 34Q-17 10 0 0Q17 10 17 34Q0 25 -17 34Z"
_SYMBOLS = {
    Logic.AND: _AND,
    Logic.OR: _OR,
    Logic.AT_LEAST: _OR,
    Logic.XOR: _OR + "M-17 39Q0 30 17 39",
    Logic.NOT: "M-17 34L0 8L17 34ZM0 0a4 4 0 0 0 0 8a4 4 0 0 0 0 -8",
}


@dataclass(slots=True)
class _Place:
    name: str
    depth: int
    gates: list["_Place"] = field(default_factory=list)
    # Basic events, and gates that are drawn in full elsewhere.
    leaves: list[str] = field(default_factory=list)
    columns: int = 1
    first_column: int = 0

    @property
    def x(self) -> float:
        return _centre(self.first_column + (self.columns - 1) / 2)

    @property
    def y(self) -> int:
        return _HEAD + self.depth * _LEVEL


def draw_tree(tree: FaultTree, probability: float) -> str:
    places = _lay_out(tree)
    width = max(places[0].columns * _COLUMN + 2 * _MARGIN, 760)
    credit = textwrap.wrap(tree.credit, width // 7)
    bottom = max(place.y + _LEVEL + len(place.leaves) * _ROW for place in places) + _MARGIN
    height = bottom + 16 * len(credit)
    key = f"Top probability {probability:.4g}. Dashed: less sure. Triangle: drawn elsewhere."
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img" font-family="sans-serif" font-size="11">',
        f"<title>{_safe(tree.name)}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="{_MARGIN}" y="24" font-size="16" font-weight="bold">{_safe(tree.name)}</text>',
        f'<text x="{_MARGIN}" y="42">{key}</text>',
        *(shape for place in places for shape in _draw_gate(tree, place)),
        *(
            f'<text x="{_MARGIN}" y="{bottom + 16 * row}">{_safe(line)}</text>'
            for row, line in enumerate(credit)
        ),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _lay_out(tree: FaultTree) -> list[_Place]:
    """Parents come before their children."""
    boxes = 1 + sum(len(gate.inputs) for gate in tree.gates.values())
    if boxes > MAX_BOXES:
        raise InputError(
            f"the drawing needs {boxes:,} boxes, over the limit of {MAX_BOXES:,}; "
            "draw a part by naming a lower gate as top"
        )
    places, drawn = [_Place(tree.top, 0)], {tree.top}
    for place in places:
        for name in tree.gates[place.name].inputs:
            if name in tree.events or name in drawn:
                place.leaves.append(name)
            else:
                drawn.add(name)
                place.gates.append(_Place(name, place.depth + 1))
        places += place.gates
    for place in reversed(places):
        place.columns = max(sum(gate.columns for gate in place.gates) + bool(place.leaves), 1)
    for place in places:
        column = place.first_column + bool(place.leaves)
        for gate in place.gates:
            gate.first_column = column
            column += gate.columns
    return places


def _draw_gate(tree: FaultTree, place: _Place) -> Iterator[str]:
    gate = tree.gates[place.name]
    x, foot, below = place.x, place.y + _HEIGHT, place.y + _LEVEL
    leaf_x = _centre(place.first_column)
    spine = leaf_x - _WIDTH / 2 - 32
    bus = below - 16
    route = f"M{x} {foot}V{bus if gate.inputs else foot + 10}"
    route += "".join(f"M{x} {bus}H{child.x}V{below}" for child in place.gates)
    middles = [below + row * _ROW + _HEIGHT / 2 for row in range(len(place.leaves))]
    if middles:
        route += f"M{x} {bus}H{spine}V{middles[-1]}" + "".join(f"M{spine} {y}h16" for y in middles)
    yield _outline(route, fill="none")
    yield _box(x, place.y, place.name, gate)
    yield f'<g transform="translate({x} {foot + 10})">{_outline(_SYMBOLS[gate.logic])}'
    yield f'<text x="23" y="24">{_caption(gate)}</text></g>'
    for name, y in zip(place.leaves, middles, strict=True):
        circle, triangle = "a8 8 0 0 0 16 0a8 8 0 0 0 -16 0", "l16 -9v18Z"
        yield _outline(f"M{spine + 16} {y}{circle if name in tree.events else triangle}")
        yield _box(leaf_x, y - _HEIGHT / 2, name, tree.events.get(name) or tree.gates[name])


def _caption(gate: Gate) -> str:
    if not gate.inputs:
        return "TRUE" if gate.logic is Logic.AND else "FALSE"
    return f"{gate.k} of {len(gate.inputs)}" if gate.logic is Logic.AT_LEAST else gate.logic.name


def _box(x: float, y: float, name: str, part: Event | Gate) -> str:
    detail = f" · {part.probability:.3g}" if isinstance(part, Event) else ""
    detail += f" · {part.mark}" if part.mark else ""
    room = max(_CHARACTERS - 4 - len(detail), 6)
    heading = (name if len(name) <= room else name[: room - 1] + "…") + detail
    lines = textwrap.wrap(part.label[:500], _CHARACTERS, max_lines=_LINES, placeholder="…")
    top = y + (_HEIGHT - 13 * len(lines)) / 2 + 4
    fill = "#fff" if isinstance(part, Event) else "#e9edf1"
    dashes = ' stroke-dasharray="5 3"' if part.mark else ""
    return (
        f'<g text-anchor="middle"><title>{_safe(f"{name} {part.label}".strip())}</title>'
        f'<rect x="{x - _WIDTH / 2}" y="{y}" width="{_WIDTH}" height="{_HEIGHT}" fill="{fill}" '
        f'stroke="#333"{dashes}/>'
        f'<text x="{x}" y="{top}" font-weight="bold">{_safe(heading)}</text>'
        + "".join(
            f'<text x="{x}" y="{top + 13 * row}">{_safe(line)}</text>'
            for row, line in enumerate(lines, 1)
        )
        + "</g>"
    )


def _outline(path: str, fill: str = "#fff") -> str:
    return f'<path d="{path}" fill="{fill}" stroke="#333"/>'


def _centre(column: float) -> float:
    return _MARGIN + column * _COLUMN + _COLUMN - _WIDTH / 2 - 8


def _safe(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return escape("".join(c if c.isprintable() else " " for c in text))
