from dataclasses import replace
from itertools import combinations
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest
from diagrams import family_of, pictures, points, random_graph
from endtoend import spec
from families import bundled, from_yaml
from running import ibpred

from ibpred.algebra.generic import GenericPoint
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.family.sectors import nonzero_sectors
from ibpred.formats.drawing import draw_family, draw_masters
from ibpred.formats.spec.project import bundled_names

CROSSED_BOX = [(0, 1), (0, 2), (1, 3), (2, 4), (4, 3), (2, 5), (5, 3)], [0, 1, 4, 5]
EIKONAL = spec("l", "v", {"v^2": 1}, ["l^2-m", "2*l.v+w"])


def assert_clean(picture, enclosed_legs=0):
    assert picture.paths
    assert (picture.crossings(), picture.overlaps(), picture.enclosed_legs()) == (0, 0, enclosed_legs)


def test_the_readme_shows_what_the_command_draws(tmp_path):
    assert ibpred("show", "box2m", "--draw", str(tmp_path / "box2m.svg")).status == 0
    assert (tmp_path / "box2m.svg").read_text() == (Path(__file__).parents[2] / "docs/box2m.svg").read_text()


def test_the_double_box_is_drawn_as_in_the_paper():
    (picture,) = pictures(draw_family(bundled("box2m")))
    assert sorted(picture.texts("line")) == list("1234567")
    assert " 7: (l1+l2)^2" in picture.texts("caption")
    legs = picture.all("leg", "text")
    place = {"".join(x.itertext()): complex(float(x.get("x")), -float(x.get("y"))) for x in legs}
    centre = sum(place.values()) / 4
    quadrants = [((place[k] - centre).real > 0, (place[k] - centre).imag > 0) for k in sorted(place)]
    assert quadrants == [(False, False), (False, True), (True, True), (True, False)]
    doubled = [points(each.get("d"))[-1] for each in picture.all("massive")]
    assert len(doubled) == 2
    assert all(end.real < centre.real for end in doubled)


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_families(name):
    (picture,) = pictures(draw_family(bundled(name)))
    assert_clean(picture)
    assert sorted(picture.texts("leg")) == sorted(bundled(name).kinematics.momenta)


@pytest.mark.parametrize("topology", ["I(2)", "I(9)", "P(2,2)", "P*(5,1)", "I(2,2)", "I*(1,3)", "I(1,1)"])
def test_the_papers_classes(topology):
    assert_clean(*pictures(draw_family(from_yaml(f"topology: {topology}\nmassive_legs: [1]"))))


def test_a_sheet_of_all_sectors():
    family = bundled("box4m")
    corners = [family.corner(sector) for sector in nonzero_sectors(FamilyAtPoint(family, GenericPoint()))]
    svg = draw_masters([family], corners)
    sheet = pictures(svg)
    assert [picture.texts("caption") for picture in sheet] == [[str(corner)] for corner in corners]
    for picture in sheet:
        assert_clean(picture)
    extents = [picture.extent() for picture in sheet]
    assert all(a[2] < b[0] or a[3] < b[1] for a, b in combinations(extents, 2))
    width, height = (float(ElementTree.fromstring(svg).get(key)) for key in ("width", "height"))
    assert all(0 < left < right < width and 0 < top < bottom < height for left, top, right, bottom in extents)


@pytest.mark.parametrize("seed", range(30))
def test_planar_graphs_have_no_crossings_and_their_legs_outside(seed):
    rng = Random(seed)
    edges, legs = random_graph(rng, rng.randint(2, 4), rng.choice([0, 2, 3, 4, 5]), planar=True)
    assert_clean(*pictures(draw_family(family_of(edges, legs, massive=[0, 3], rng=rng))))


def test_the_crossed_box_keeps_one_leg_inside():
    assert_clean(*pictures(draw_family(family_of(*CROSSED_BOX))), enclosed_legs=1)


def test_a_graph_that_must_cross_itself():
    (picture,) = pictures(draw_family(family_of([(a, b) for a in range(3) for b in range(3, 6)], [0, 3])))
    assert (len(picture.texts("line")), len(picture.all("vertex")), picture.overlaps()) == (9, 6, 0)
    assert picture.crossings()


def test_dots_cuts_and_labels():
    family = from_yaml(spec("k l", "p", {"p^2": "s"}, ["k^2-m", "l^2", "(p-k-l)^2"], cut=[1, 2]))
    masters = [Integral("f", (3, 1, 2, -1, 0)), Integral("f", (9, 1, 1, 0, 0))]
    first, second = pictures(draw_masters([family], masters, {masters[0]: "k.p"}))
    assert (len(first.all("dot")), len(first.all("cut"))) == (3, 2)
    assert first.texts("caption") == ["f[3,1,2,-1,0]", "k.p"]
    assert "1 (8 dots)" in second.texts("line")
    assert_clean(first)
    assert_clean(second)


def test_each_top_sector_is_drawn():
    family = replace(bundled("box0m"), top_sectors=(0b1011111, 0b0111111))
    assert [sorted(each.texts("line")) for each in pictures(draw_family(family))] == [
        list("123457"),
        list("123456"),
    ]


def test_long_momenta_are_spelled_out_below():
    rules = {"incoming^2": 0, "outgoing^2": 0, "incoming.outgoing": "s"}
    family = from_yaml(spec("l", "incoming outgoing", rules, ["l^2", "(l+1000*incoming-outgoing/1000)^2"]))
    (picture,) = pictures(draw_family(family))
    assert set(picture.texts("leg")) == {"[1]"}
    assert "[1] = 1000incoming\N{MINUS SIGN}outgoing/1000" in picture.texts("caption")


def test_a_users_text_stays_text():
    name = '</text><script>"&\N{GREEK SMALL LETTER MU}'
    family = replace(bundled("box0m"), name=name + "\0")
    for svg in draw_family(family), draw_masters([family], [family.corner(127)]):
        root = ElementTree.fromstring(svg)
        assert root.find(".//{*}script") is None
        assert any(text.startswith(name) for text in pictures(svg)[0].texts("caption"))
        assert root.find("{*}rect").get("fill") == "#fff"


def test_a_family_without_a_graph_is_refused():
    with pytest.raises(InputError, match=r"f\[1,1\] has no graph: line 2"):
        draw_family(from_yaml(EIKONAL))


def test_masters_without_a_graph_keep_their_place():
    masters = [Integral("f", (1, 0)), Integral("f", (1, 1)), Integral("BASISLC", (1,))]
    tadpole, eikonal, combination = pictures(
        draw_masters([from_yaml(EIKONAL)], masters, {masters[2]: "2*f[1,0]"})
    )
    assert_clean(tadpole)
    assert eikonal.texts("caption")[0].startswith("no graph: line 2")
    assert combination.texts("caption") == ["BASISLC[1]", "2*f[1,0]"]
    assert pictures(draw_masters([from_yaml(EIKONAL)], []))[0].texts("caption") == ["no masters"]


def test_the_sheet_is_the_same_whatever_the_seed(tmp_path):
    for seed in "12":
        assert ibpred("masters", "box0m", "--seed", seed, "--draw", str(tmp_path / f"{seed}.svg")).status == 0
    assert (tmp_path / "1.svg").read_bytes() == (tmp_path / "2.svg").read_bytes()
    assert len(pictures((tmp_path / "1.svg").read_text())) == 8


def test_neighbouring_numbers_do_not_read_as_one():
    family = family_of([(0, 1), (0, 1), (1, 2), (1, 2), (2, 0)], [0, 2])
    (picture,) = pictures(draw_masters([family], [family.corner(31)]))
    level = [(a, b) for a, b in combinations(picture.boxes, 2) if a[1] < b[3] and b[1] < a[3]]
    assert min(max(a[0] - b[2], b[0] - a[2]) for a, b in level) > 6
