"""Masters that only IBPs of a sector above them relate. Which equations it takes then changes its rules."""

import json

import pytest

import ibpred

# Two bananas, with two equal masses and with one, below a sector without masters. Seeds of rank 1 give one
# relation. Those of rank 2 give another, which the default basis goes without.
BANANAS = """
name: f
loop_momenta: [q1, q2, q3, q4]
external_momenta: [p]
kinematics: {p^2: x}
propagators: [q1^2-x, q3^2-x, (q1+q2+q3)^2, (q3-p)^2, (q2+q4+p)^2, q4^2-y]
"""
AT_A_POINT = {"at": "x=3,y=1013,d=7919", "prime": 2**50 - 27}


@pytest.fixture
def spec(tmp_path):
    (path := tmp_path / "f.yaml").write_text(BANANAS)
    return path


@pytest.mark.filterwarnings("ignore::ibpred.IbpredWarning")
@pytest.mark.parametrize(
    "options", [{"rank": 1}, pytest.param({"rank": 3, **AT_A_POINT}, marks=pytest.mark.slow)]
)
def test_tables_from_any_equations_hold_and_a_wrong_one_fails(options, spec, tmp_path):
    table = json.loads(ibpred.reduce(spec, jobs=1, **options).render("json"))
    (path := tmp_path / "table.json").write_text(json.dumps(table))
    assert ibpred.verify(spec, path, jobs=1)
    key = list(table["rules"])[1]
    table["rules"][key][table["masters"][-1]] = "5"
    path.write_text(json.dumps(table))
    assert list(ibpred.verify(spec, path, jobs=1).failed) == [key]
