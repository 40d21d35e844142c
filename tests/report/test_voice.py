import ast
import re
from pathlib import Path

import monitor
from adapters.reading import Quality
from monitor.alerts.alert import Priority
from monitor.engine.results import LeftOut
from monitor.engine.status import Activity
from monitor.hazard.index import Basis
from monitor.hazard.methane_crossings import NoPrediction
from monitor.hazard.tree import Mark
from monitor.records import Cause
from monitor.report.voice import TERMS, russian
from monitor.stats.families import FAMILIES
from monitor.web.accounts import Role


def spoken():
    root = Path(monitor.__file__).parent
    for path in *root.glob("report/*.py"), *root.glob("web/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("say", "self.say"):
                yield ast.literal_eval(node.args[0])


def test_every_text_has_its_russian_and_no_russian_is_left_over():
    assert set(russian()) == {*spoken(), *TERMS.values()}
    for english, translated in russian().items():
        assert sorted(re.findall(r"{\w+}", english)) == sorted(re.findall(r"{\w+}", translated))


def test_every_code_has_a_term():
    kinds = Quality, Priority, LeftOut, Activity, Basis, NoPrediction, Mark, Cause, Role
    codes = {code for kind in kinds for code in kind}
    codes |= {name for family in FAMILIES.values() for name in family.parameters}
    assert codes - set(TERMS) == {Quality.GOOD}
