from fractions import Fraction

import pytest
import sympy
from reading import BUBBLE
from running import ibpred as command

import ibpred


@pytest.fixture
def bubble(tmp_path):
    (tmp_path / "bub.yaml").write_text(BUBBLE)
    return tmp_path / "bub.yaml"


def test_every_public_name_loads():
    for name in ibpred.__all__:
        assert getattr(ibpred, name).__name__ == name
    assert not hasattr(ibpred, "Reducer")


def test_a_reduction_in_sympy(bubble):
    d, s, bub = *sympy.symbols("d s"), sympy.Function("bub")
    reduction = ibpred.reduce(bubble, ["bub[2,1]", "bub[0,1]"], numerators="l.p")
    assert reduction.masters == ["bub[1,1]"] and reduction.truncated == []
    expected = {"bub[2,1]": (3 - d) / s * bub(1, 1), "bub[0,1]": 0, "l.p": -s / 2 * bub(1, 1)}
    assert {
        key: sympy.simplify(x - expected[key]) for key, x in reduction.to_sympy().items()
    } == dict.fromkeys(expected, 0)
    assert ibpred.masters(bubble).to_sympy() == [bub(1, 1)]


def test_results_render_as_the_commands_write_them(bubble, capsys):
    reduction, masters = ibpred.reduce(bubble, dots=1), ibpred.masters(bubble)
    for format in ("text", "json", "mathematica", "form", "kira"):
        assert reduction.render(format) == command("reduce", bubble, "--dots", 1, "--format", format).out
        assert masters.render(format) == command("masters", bubble, "--format", format).out
    assert reduction.rules == command("reduce", bubble, "--dots", 1, "--format", "json").json["rules"]
    assert ibpred.show(bubble) == command("show", bubble).out
    assert capsys.readouterr() == ("", "")


def test_points_as_text_or_as_numbers(bubble):
    points = ["s=2,d=5", {"s": Fraction(1, 3), "d": 7}, {"s": "1/4", "eps": -1}]
    found = [
        each.rules["bub[2,1]"]["bub[1,1]"] for each in ibpred.reduce_at_points(bubble, points, "bub[2,1]")
    ]
    assert found == ["-1", "-12", "-12"]
    assert ibpred.reduce(bubble, "bub[2,1]", at=points[1], prime=2**31 - 1).rules == {
        "bub[2,1]": {"bub[1,1]": str(2**31 - 13)}
    }


@pytest.mark.parametrize(
    "options",
    [{"rank": -1}, {"algorithm": "IV"}, {"jobs": 0}, {"prime": 7}, {"at": {"x": 1}}, {"family": "f"}],
)
def test_bad_options_raise_input_error(bubble, options):
    with pytest.raises(ibpred.InputError):
        ibpred.reduce(bubble, **options)


def test_a_mistyped_keyword_or_format_is_not_ignored(bubble):
    with pytest.raises(TypeError, match="maximalcut"):
        ibpred.reduce(bubble, maximalcut=True)
    with pytest.raises(ibpred.InputError):
        ibpred.masters(bubble).render("latex")
