"""Fault trees in the Open-PSA Model Exchange Format.

What would change the result and is not supported is refused by name, never passed over.
"""

import re
from dataclasses import dataclass, field, replace
from xml.parsers import expat

from adapters.errors import InputError, nearest_hint
from monitor.hazard.tree import MAX_ELEMENTS, Event, FaultTree, Gate, Logic, make_tree

_MAX_XML_ELEMENTS = 10 * MAX_ELEMENTS
_MAX_TEXT = 200
# XML wants its declaration first. Moving the blank lines after it keeps the line numbers.
_LATE_DECLARATION = re.compile(rb"\A(\s+)(<\?xml[^>]*>)")
_CONTAINERS = {"opsa-mef", "define-fault-tree", "define-component", "model-data"}
_ANNOTATIONS = {"label", "attributes"}
_REFERENCES = {"event", "gate", "basic-event", "house-event"}
_LOGIC = {"and": Logic.AND, "or": Logic.OR, "not": Logic.NOT, "xor": Logic.XOR}
_NEGATED = {"nand": Logic.AND, "nor": Logic.OR, "iff": Logic.XOR}


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    def attribute(self, key: str) -> str:
        if not (value := self.attributes.get(key, "").strip()):
            raise self.error(f"<{self.tag}> has no {key}")
        if len(value) > _MAX_TEXT:
            raise self.error(f"the {key} of <{self.tag}> is over {_MAX_TEXT} characters long")
        return value

    def label(self) -> str:
        texts = ("".join(child.text) for child in self.children if child.tag == "label")
        return " ".join(next(texts, "").split())

    def content(self, what: str) -> "_Element":
        children = [child for child in self.children if child.tag not in _ANNOTATIONS]
        if len(children) != 1:
            raise self.error(f"{self.attribute('name')!r} needs one {what}, not {len(children)}")
        return children[0]


def parse_xml_tree(document: bytes, default_name: str, top: str | None = None) -> FaultTree:
    root = _parse(document)
    if root.tag != "opsa-mef":
        raise root.error(f"the root is <{root.tag}>; an Open-PSA model has <opsa-mef>")
    gates: dict[str, Gate] = {}
    defined: dict[str, _Element] = {}
    parameters: dict[str, _Element] = {}
    trees: list[_Element] = []
    pending = [root]
    while pending:
        element = pending.pop()
        if element.tag in _CONTAINERS:
            pending += reversed(element.children)
            trees += [element] if element.tag == "define-fault-tree" else []
        elif element.tag in ("define-gate", "define-basic-event", "define-house-event"):
            _define(defined, element)
        elif element.tag == "define-parameter":
            _define(parameters, element)
        elif element.tag not in _ANNOTATIONS:
            raise element.error(f"<{element.tag}> is not supported")
    events = {}
    numbers: dict[str, float] = {}
    for name, element in defined.items():
        if element.tag == "define-basic-event":
            events[name] = Event(_probability(element, parameters, numbers), element.label())
        else:
            _add_gates(gates, element, defined)
    title = (trees[0].label() or trees[0].attributes.get("name")) if len(trees) == 1 else None
    return make_tree(title or default_name, gates, events, top)


def _parse(document: bytes) -> _Element:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    path = [_Element("", {}, 0)]
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        element = _Element(tag, attributes, parser.CurrentLineNumber)
        if (count := count + 1) > _MAX_XML_ELEMENTS:
            raise element.error(f"more than the limit of {_MAX_XML_ELEMENTS:,} XML elements")
        path[-1].children.append(element)
        path.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"line {parser.CurrentLineNumber}: the XML entity {name!r} is not allowed")

    def refuse_outside_definitions(_name: str, system_id: str | None, *_: object) -> None:
        # With one, expat would drop an unknown entity from an attribute without a word.
        if system_id is not None:
            raise InputError(
                f"line {parser.CurrentLineNumber}: the DOCTYPE names the external entity "
                f"{system_id!r}, which is not allowed; remove the DOCTYPE"
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    parser.CharacterDataHandler = lambda text: path[-1].text.append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    parser.StartDoctypeDeclHandler = refuse_outside_definitions
    try:
        parser.Parse(_LATE_DECLARATION.sub(rb"\2\1", document), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"line {error.lineno}: not valid XML: {cause}") from None
    except (LookupError, ValueError) as error:
        raise InputError(f"line 1: {error}; save the file as UTF-8") from None
    return path[0].children[0]


def _define(defined: dict[str, _Element], element: _Element) -> None:
    name = element.attribute("name")
    if (first := defined.setdefault(name, element)) is not element:
        raise element.error(f"{name!r} is already defined on line {first.line}")


def _probability(
    event: _Element, parameters: dict[str, _Element], known: dict[str, float]
) -> float:
    """`known` keeps the parameters already followed to a number."""
    where = f"event {event.attribute('name')!r}"
    value = event.content("probability")
    followed: set[str] = set()
    while value.tag == "parameter" and (name := value.attribute("name")) not in known:
        if name not in parameters:
            hint = nearest_hint(name, parameters)
            raise value.error(f"{where}: parameter {name!r} is not defined{hint}")
        if name in followed:
            raise value.error(f"{where}: parameter {name!r} is defined by itself")
        followed.add(name)
        value = parameters[name].content("value")
    if value.tag == "parameter":
        number = known[value.attribute("name")]
    elif value.tag in ("float", "int"):
        text = value.attribute("value")
        try:
            number = float(text)
        except ValueError:
            raise value.error(f"{where}: {text!r} is not a number like 0.01 or 1e-2") from None
    else:
        raise value.error(f"{where}: <{value.tag}> is not supported; give a <float> probability")
    if not 0 <= number <= 1:
        raise value.error(f"{where}: probability {number!r} is outside 0 to 1")
    known |= dict.fromkeys(followed, number)
    return number


def _add_gates(gates: dict[str, Gate], definition: _Element, defined: dict[str, _Element]) -> None:
    """A formula inside another becomes a gate of its own, named like `parent#1`."""
    owner = definition.attribute("name")
    pending = [(owner, definition.content("formula"))]
    unnamed = 0

    def new_name() -> str:
        nonlocal unnamed
        while (name := f"{owner}#{(unnamed := unnamed + 1)}") in defined:
            pass
        return name

    def input_name(element: _Element) -> str:
        if element.tag not in _REFERENCES:
            pending.append((name := new_name(), element))
        elif (name := element.attribute("name")) not in defined:
            hint = nearest_hint(name, defined)
            raise element.error(f"gate {owner!r}: input {name!r} is not defined{hint}")
        return name

    while pending:
        name, formula = pending.pop()
        if formula.tag in _REFERENCES:
            gates[name] = Gate(Logic.OR, (input_name(formula),))
        elif formula.tag == "constant":
            if (value := formula.attribute("value")) not in ("true", "false"):
                raise formula.error(f"gate {owner!r}: a constant is true or false, not {value!r}")
            gates[name] = Gate(Logic.AND if value == "true" else Logic.OR, ())
        else:
            gate = _connective(owner, formula, tuple(map(input_name, formula.children)))
            if formula.tag in _NEGATED:
                gates[inner := new_name()] = gate
                gate = Gate(Logic.NOT, (inner,))
            gates[name] = gate
    gates[owner] = replace(gates[owner], label=definition.label())


def _connective(owner: str, formula: _Element, inputs: tuple[str, ...]) -> Gate:
    logic = Logic.AT_LEAST if formula.tag == "atleast" else (_LOGIC | _NEGATED).get(formula.tag)
    if logic is None:
        raise formula.error(f"gate {owner!r}: <{formula.tag}> is not supported")
    if not inputs or (formula.tag == "iff" and len(inputs) != 2):
        raise formula.error(f"gate {owner!r}: <{formula.tag}> has {len(inputs)} inputs")
    if logic is not Logic.AT_LEAST:
        return Gate(logic, inputs)
    try:
        return Gate(logic, inputs, int(formula.attribute("min")))
    except ValueError:
        raise formula.error(f"gate {owner!r}: min must be a whole number") from None
