from reading import BUBBLE, value
from running import ibpred


def test_the_double_box():
    text = ibpred("show", "box0m").out
    assert "  k3 = -k1 - k2 - k4\n" in text and "   8  l1.k4         numerator\n" in text
    assert "box0m[1,1,1,1,1,1,1,0,0]  symmetric under (1 3)(4 6), (1 4)(2 5)(3 6)\n" in text
    assert ibpred("show", "box0m", "--seed", 3).out == text


def test_the_json_of_the_double_box():
    found = ibpred("show", "box0m", "--format", "json").json
    assert found["invariants"] == {"s": 2, "t": 2}
    assert value(found["scalar_products"]["k2.k4"], s=3, t=5) == -4
    sectors = {each["sector"]: each for each in found["families"][0]["sectors"]}
    # The two sunsets in s are equal; a sunset in a massless leg has no scale.
    assert sectors[0b1100001]["equals"]["sector"] == 0b1001100 and 0b1001010 not in sectors
    plain = ibpred("show", "box0m", "--format", "json", "--no-symmetries").json
    assert plain["families"][0]["sectors"] == [{"sector": sector} for sector in sectors]


def test_added_numerators_and_cuts_are_marked(tmp_path):
    (tmp_path / "f.yaml").write_text(BUBBLE.replace("[l^2, (l+p)^2]", "[l^2 - m^2]\ncut: [1]"))
    text = ibpred("show", tmp_path / "f.yaml").out
    assert "cut propagator" in text and "numerator, added" in text


def test_long_values_need_verbose():
    assert "-v shows them" in ibpred("show", "hexagon").out
    assert "-v shows them" not in ibpred("show", "hexagon", "-v").out
