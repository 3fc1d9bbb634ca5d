"""A large table's equations are solved again with more vectors, and the shorter tape is probed."""

import re

import pytest
from random_functions import reports

import ibpred
from ibpred.jobs import shorter
from ibpred.reduction import taped_rules


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(shorter, "FEWEST_SYMBOLS", 0)
    monkeypatch.setattr(shorter, "FEWEST_PRODUCTS", 0)
    monkeypatch.setattr(shorter, "WORTHWHILE", (0, 1e12))


def products_in(lines):
    found = re.findall(r"takes ([\d,]+) products, or ([\d,]+)", "\n".join(lines))
    return [int(each.replace(",", "")) for pair in found for each in pair]


class Probed(Exception):
    pass


@pytest.mark.parametrize(("patience", "gains"), [(shorter.PATIENCE, True), (1e-6, False)])
def test_the_shorter_tape_is_probed(patience, gains, always, monkeypatch):
    def stop(point, numbers, **options):
        raise Probed(point.tape.compile(numbers).multiplications)

    monkeypatch.setattr(shorter, "PATIENCE", patience)
    monkeypatch.setattr(taped_rules, "reconstruct", stop)
    with reports() as lines, pytest.raises(Probed) as probed:
        ibpred.reduce("pentabox", rank=4, jobs=1)
    first, second = products_in(lines)
    assert first != second and (second < first) == gains
    assert probed.value.args == (min(first, second),)


@pytest.mark.parametrize("options", [{}, {"at": "s=1,t=3"}, {"series": 1}, {"apart": True}, {"shift": 2}])
def test_the_table_is_the_same(options, request, tmp_path):
    expected = ibpred.reduce("box1m", rank=2, jobs=1, **options).render("json")
    request.getfixturevalue("always")
    with reports() as lines:
        found = ibpred.reduce("box1m", rank=2, jobs=1, work_dir=tmp_path, **options)
    assert found.render("json") == expected
    assert len(products_in(lines)) == 2
    assert sum(line.endswith(" masters") for line in lines) == 1


def test_a_pole_is_still_named(always):
    with pytest.raises(ibpred.InputError, match="d=3 is a pole of the rule"):
        ibpred.reduce("box0m", rank=2, at="d=3", jobs=1)


def test_small_tables_are_solved_once():
    with reports() as lines:
        ibpred.reduce("pentagon", rank=1, dots=1, jobs=1)
    assert lines and not products_in(lines)
