"""What the statements of a Mathematica script do to a family, and each program's conventions."""

from fractions import Fraction
from random import Random

import pytest
from reading import json_values, value
from running import ibpred

from ibpred.checking.steps import ProofError
from ibpred.errors import InputError
from ibpred.formats.mathematica import formulas
from ibpred.formats.spec.project import load_project
from ibpred.formats.spec.second_reading import read_again

FIRE = "Internal = {k}; External = {q};\nPropagators = {k^2 - m^2, (k + q)^2};\nReplacements = {q^2 -> s};\n"
PREPARE = 'PrepareIBP[]; Prepare[]; SaveStart["bub"];\n'
TOPOLOGY = "t = FCTopology[G, {FAD[{k, m}], FAD[k + q]}, {k}, {q}, {}, {}];\n"
BASIS = "Declare[{k, q}, Vector]; NewDsBasis[G, {sp[k] - m^2, k + q}, {k}];\n"
NEATIBP = (
    "LoopMomenta = {k}; ExternalMomenta = {q}; Propagators = {k^2 - m^2, (k+q)^2}; Kinematics = {q^2 -> s}\n"
)
CONFIG = "#variables d,s,m\n#start\n#problem 1 bub.start\n"
POINT = {"m": 3, "s": 7, "y": 5, "qq": 11}


@pytest.fixture
def write(tmp_path):
    def written(text, name="spec.m", others=()):
        for each, content in {name: text, **dict(others)}.items():
            (tmp_path / each).parent.mkdir(exist_ok=True)
            (tmp_path / each).write_text(content)
        return tmp_path / name

    return written


def bubble(path):
    """The squared mass and q^2, at POINT."""
    (family,) = load_project(path).families
    mass, square = -family.denominators[0].constant, family.kinematics.gram[0][0]
    return value(repr(mass), **POINT), value(repr(square), **POINT)


def rules(*arguments):
    return json_values(ibpred("reduce", *arguments, "--format", "json").json, d=13, **POINT)


@pytest.mark.parametrize(
    ("before", "mass"),
    [
        ('m = 0; ClearAll["Global`*"]', 9),
        ('m = 0; Clear["m*"]', 9),
        ('m = 0; Clear["a*"]', 0),
        ("m = 0; Remove[m]", 9),
        ("m = 0; m =.", 9),
        ("m = y; y = 2", 4),
        ("y = 2; m = y; y = 1", 4),
        ("y = 2; m := y; y = 1", 1),
        ("later := (m = 0)", 9),
        ("f[x_] := Module[{m}, m = x]; f[1]", 9),
        ("Block[{m = 0}, Print[m]]; Do[Print[k], {k, 3}]", 9),
        ("If[a, Clear[m]]; Clear /@ {m, s}", 9),
        ("If[a, m = 0]; m = 2", 4),
        ("x = i + 1; m = Table[x, {i, 2}][[2]]", 9),
        ("a[1] = 2; f[g_] := g[1]; m = f[a]", 4),
        ("m = Quiet[a = 1; a + 1]", 4),
        ("m = 0; Quit", 9),
        ('Import["t.csv"]; Get["asy21.m"]; Options[Prepare]; ?Prepare', 9),
        ("h = Hold[m = 0]; Print[h]", 9),
        ('<< FeynCalc`; Get[Environment["FirePath"]]; Get[dir <> "/FIRE6.m"]; Needs["Other`"]', 9),
        ('ints = Get["lost.m"]; n = ToExpression[$ScriptCommandLine[[2]]]', 9),
        ("a = Table[0, {10 10 10 10 10}]", 9),
        ("f'[x] = k ~ m", 9),
    ],
)
def test_statements_before_the_family(write, before, mass):
    assert bubble(write(f"{before}\n{FIRE}{PREPARE}")) == (mass, 7)


@pytest.mark.parametrize(
    "statement",
    [
        *(
            "m++",
            "--m",
            "m *= 2",
            "If[a, m =.]",
            "If[a, Clear[m]]",
            "Clear /@ {m}",
            'If[a, Clear["Global`*"]]',
        ),
        *(
            "Set[#, 0] & /@ {m}",
            "l = Hold[m]; Scan[(# = 0) &, l]",
            "MapThread[Set, {{m}, {0}}]",
            "Set @@ {m, 0}",
        ),
        *("zero[x_] := (x = 0); zero[m]", "With[{x = m}, x = 0]", "f[] := g[]; g[] := (m = 0); f[]"),
        *(
            "f := (m = 0); f",
            "f = (m = 0) &; m = 1; f[]",
            'ToExpression["m = 0"]',
            'Evaluate[Symbol["m"]] = 0',
        ),
        *(
            "Clear[m]; x = m; Evaluate[x] = 0",
            "h = Hold[m = 0]; ReleaseHold[h]",
            'Get["lost.m"]',
            "Get[file]",
        ),
        *('If[a, Get["lost.m"]]', "{Module[{m}, m = 1], m = 0}", "m /: m^2 = y", "{a, m} = f'[x]", "m = %"),
        *(
            "Clear[m, f']",
            "{a, m} = f[]",
            "Print[m = 0]",
            "Check[f[], m = 0]",
            "Clear[m]; r = {m -> 0}; Set @@@ r",
        ),
    ],
)
def test_a_statement_that_may_change_the_family_is_refused(write, statement):
    with pytest.raises(InputError, match=r"spec\.m:2: "):
        bubble(write(f"m = 1;\n{statement};\n{FIRE}{PREPARE}"))


@pytest.mark.parametrize("line", ["a = a + y a;", "a = {a, a};", "a = a /. y -> a;", "a = a^2;"])
def test_a_value_that_keeps_growing_is_refused(write, line):
    with pytest.raises(InputError, match="limit"):
        bubble(write(f"a = y + y^2;{line * 40} m = a;\n{FIRE}"))


def test_random_assignments_against_a_plain_model(write):
    """Each value is a number plus at most one name, which the model looks up on use."""
    rng = Random(0)
    for _ in range(60):
        values, lines = {}, []

        def evaluated(number, name, values=values):
            return evaluated(number + values[name][0], values[name][1]) if name in values else (number, name)

        for _ in range(6):
            name, other = rng.choice([("m", "y"), ("m", "s"), ("y", "s"), ("y", None), ("s", None)])
            number, sign = rng.randint(1, 5), rng.choice(["=", "=", ":=", "=."])
            lines.append(f"{name} =." if sign == "=." else f"{name} {sign} {number} + {other or 0}")
            values[name] = evaluated(number, other) if sign == "=" else (number, other)
            if sign == "=.":
                del values[name]
        number, name = evaluated(0, "m")
        assert bubble(write("\n".join([*lines, FIRE])))[0] == (number + POINT.get(name, 0)) ** 2, lines


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"SPD[q] = y m^2; y = 1; {TOPOLOGY}", (9, 9)),
        (f"sp[q, q] = y m^2; y = 1; {BASIS}", (9, 9)),
        ("q\\[CenterDot]q = m^2; " + BASIS.replace("sp[k]", r"k\[CenterDot]k"), (9, 9)),
        (f"SPD[q] = 0; FCClearScalarProducts[]; {TOPOLOGY}", (9, 11)),
        (f"SPD[q] = 0; SPD[q, q] = s; {TOPOLOGY}", (9, 7)),
        (f"SPD[q] = 2; m = SPD[q]; SPD[q] = s; {TOPOLOGY}", (4, 7)),
        (f"sp[q] = 0; sp[q] =.; {BASIS}", (9, 11)),
        (f"FCSetScalarProducts[{{SPD[q]}}, {{s}}]; {TOPOLOGY}", (9, 7)),
        (
            f"SetMandelstam[s, t, u, a, b, c, e, 0, 0, 0, 0]; q = a + b; {TOPOLOGY.replace('{q}', '{a, b}')}",
            (9, 0),
        ),
        (f"{TOPOLOGY} SPD[q] = s; m = 2", (4, 7)),
        (f"{TOPOLOGY} t = t /. m -> 2", (4, 11)),
        (f"{TOPOLOGY} FIREPrepareStartFile[t]; m = 2", (9, 11)),
        (f"t = {{}}; AppendTo[t, {TOPOLOGY[4:-2]}]", (9, 11)),
        (f"{TOPOLOGY} Quit[]; m = 2", (9, 11)),
        (f"{BASIS} sp[q] = s; m = 2; GenerateIBP[G]; m = 1", (4, 7)),
        (BASIS.replace("{k}]", "{k}, SolvejSector -> True]") + "m = 2", (9, 11)),
        (f"{FIRE} m = 2; Quit[]; m = 1", (4, 7)),
        (f"{FIRE}{PREPARE} m = 2; Print[Propagators]", (9, 7)),
        (f"{FIRE}{PREPARE}{FIRE} CreateNewBasis[b]", (9, 7)),
        (f"{FIRE}{PREPARE} Quit[]; m = 2; {FIRE}{PREPARE}", (9, 7)),
        (f"{FIRE} If[a, PrepareIBP[]; Prepare[]]; m = 2", (9, 7)),
        (f"{NEATIBP} Exit[]; m = 2", (9, 7)),
    ],
)
def test_values_are_those_at_the_use_of_the_family(write, text, expected):
    assert bubble(write(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{FIRE}Analyse[];\n{FIRE.replace('m^2', '1')}Analyse[]", r"m:6: .*second family.*m:2"),
        (FIRE + FIRE.replace("m^2", "1"), r"m:5: .*second family.*m:2"),
        (f"{FIRE}Analyse[]; m = 0; Analyse[]", "second family"),
        (f"{FIRE}{PREPARE} s = 1; {PREPARE}", "second family"),
        (f"{FIRE}{PREPARE} RESTRICTIONS = {{{{-1, 0}}}}; {PREPARE}", "second family"),
        (f"{FIRE}PrepareIBP[]; m = 0; Prepare[]", "changed since PrepareIBP"),
        (f"{FIRE}Block[{{m = 0}}, {PREPARE}]", "m is set"),
        (f"{FIRE}Do[{PREPARE}, {{m, 0, 1}}]", "m is set"),
        (f"{FIRE}PrepareIBP[]; startinglist = {{IBP[k, k]}} /. m -> 0; Prepare[]", "startinglist"),
        (f"{FIRE}{PREPARE}If[a, AnalyzeSectors[b, {{__}}, CutDs -> {{1, 0}}]]", "CutDs stands in"),
        (NEATIBP + NEATIBP.replace("m^2", "1"), "second family"),
        (f"{NEATIBP}NeedSymmetry = a > 1", "True or False"),
        (f"{TOPOLOGY[4:]} m = 0", "further down"),
        (f"SPD[q] = 0; {TOPOLOGY} FCClearScalarProducts[]", "two versions"),
        (f"{TOPOLOGY} FIREPrepareStartFile[t]; m = 0; FIREPrepareStartFile[t]", "two versions"),
        (f"{TOPOLOGY} t = FCLoopBasisFindCompletion[t]", "does not run"),
        (f"{TOPOLOGY} t[[2, 1]] = FAD[k]", "only assignments"),
        (f"SetOptions[FAD, EtaSign -> -1]; {TOPOLOGY}", "FAD is set"),
        (f"FCSetMetricSignature[{{-1, 1}}]; {TOPOLOGY}", "does not run"),
        (f"SetMandelstam[x, {{q, p}}, {{0, 0}}]; {TOPOLOGY}", "does not run"),
        (f"SPD[q] = 0; If[a, FCClearScalarProducts[]]; {TOPOLOGY}", "does not run"),
        (BASIS + BASIS.replace("m^2", "1"), "line 1 has another family"),
        (f"sp[q] = s; {BASIS} sp[q] = 0; {BASIS.replace('[G', '[H')}", "two versions"),
        (f"{BASIS} GenerateIBP[G]; sp[q] = 0; {BASIS.replace('[G', '[H')}", "G has no rule for q"),
        (f"SetOptions[NewDsBasis, CutDs -> {{1, 0}}]; {BASIS}", "does not run"),
        (BASIS.replace("{k}]", "{k}, opts]"), "an option such as"),
        (f"Pair[Momentum[q, D - 4], Momentum[q, D - 4]] = 0; {TOPOLOGY}", "not their parts"),
        (f"SetDim[m]; {BASIS}", "depends on the dimension"),
    ],
)
def test_an_ambiguous_family_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        load_project(write(text))


@pytest.mark.parametrize(
    "load",
    [
        'Get["in/mass.m"]',
        "<< in/mass.m",
        "<< in`mass`",
        'Get[FileNameJoin[{dir, "in", "mass.m"}]]',
        'f = "in/mass.m"; Import[f]',
        'm = Get[dir <> "/in/two.m"]',
    ],
)
def test_a_file_that_is_loaded_is_read(write, load):
    path = write(f"{load}\n{FIRE}", others={"in/mass.m": "m = 2;", "in/two.m": "1 + 1"})
    assert bubble(path) == (4, 7)
    assert any(file.parent.name == "in" for file in load_project(path).files)


def test_a_package_s_own_names_are_not_taken_for_ours(write):
    package = (
        'BeginPackage["a`"]; Begin["`Private`"]; f[x_] := Module[{k}, k = x]; y = 0; End[]; EndPackage[]'
    )
    assert bubble(write(f"<< a`; {FIRE}", others={"a.m": package})) == (9, 7)
    with pytest.raises(InputError, match=r"a\.m:1: m is set"):
        bubble(write(f"<< a`; {FIRE}", others={"a.m": package.replace("y =", "m =")}))


def test_a_file_that_loads_itself_is_refused(write):
    with pytest.raises(InputError, match="limit"):
        load_project(write(f'Get["spec.m"]; Get["spec.m"]; {FIRE}'))


def test_a_notebook_goes_on_after_quit(write):
    cells = ["m = 0", "Quit[]", "y = 2", "s = y", *FIRE.splitlines()]
    text = ",\n".join(f'Cell["{each}", "Input"]' for each in cells)
    text += ',\nCell["m = 1", "Input", Evaluatable->False]'
    assert bubble(write(f"Notebook[{{\n{text}\n}}]", "spec.nb")) == (9, 2)


def test_an_assignment_in_a_cell_that_is_not_plain_text_is_refused(write):
    cells = ['BoxData[FormBox[RowBox[{"m", "=", "0"}], TraditionalForm]]', f'"{FIRE}"']
    text = ",\n".join(f'Cell[{each}, "Input"]' for each in cells)
    with pytest.raises(InputError, match=r"spec\.nb:2: .*not plain text"):
        load_project(write(f"Notebook[{{\n{text}\n}}]", "spec.nb"))


def test_the_on_shell_bubble_has_one_master(write):
    """Its ratio to the tadpole is (d-2)/(2 m^2 (d-3))."""
    path = write(f"SPD[q] = y m^2; y = 1; {TOPOLOGY}")
    assert rules(path, "G[1,1]") == {"G[1,1]": {"G[1,0]": Fraction(11, 2 * 9 * 10)}}


@pytest.mark.parametrize(
    "others",
    [
        {"temp/make.wl": FIRE + PREPARE.replace('"bub', '"/some/where/bub')},
        {"make.m": f"{FIRE}{PREPARE}", "again.m": FIRE + PREPARE.replace("SaveStart", "SaveSBases")},
        {"make.m": f"m = 0; {FIRE}{PREPARE.replace('bub', 'other')} Quit[]; {FIRE}{PREPARE}"},
        {"make.m": f"{FIRE}{PREPARE} m = 0; {PREPARE.replace('bub', 'other')}"},
        {"make.m": FIRE + PREPARE, "old.m": f"m = 0; {FIRE} (* {PREPARE} *)"},
        {"make.m": f'Get["family.m"]; {PREPARE}', "family.m": FIRE},
    ],
)
def test_a_config_takes_the_family_that_is_saved_under_its_name(write, others):
    assert bubble(write(CONFIG, "bub.config", others)) == (9, 7)


@pytest.mark.parametrize("save", ['SaveStart[dir <> "other"]', 'name = "other"; SaveStart[name]'])
def test_a_config_takes_no_family_that_is_saved_under_another_name(write, save):
    with pytest.raises(InputError, match="saves 'bub'"):
        load_project(write(CONFIG, "bub.config", {"make.m": f"{FIRE}PrepareIBP[]; Prepare[]; {save}"}))


def test_a_config_looks_first_where_its_start_file_is(write):
    files = {"make.m": f"m = 0; {FIRE}{PREPARE}", "b/make.m": FIRE + PREPARE}
    assert bubble(write(CONFIG.replace("bub", "b/bub"), "bub.config", files)) == (9, 7)
    with pytest.raises(InputError, match=r"make\.m:5: this comment is never closed"):
        bubble(write(CONFIG, "bub.config", {"make.m": f"{FIRE}{PREPARE}(*"}))


def test_each_line_of_preferred_masters_counts(write):
    files = {"make.m": FIRE + PREPARE, "a": "{{1,{2,1}}}", "b": "{{1,{2,0}}}"}
    path = write(f"{CONFIG}#prefered a\n#preferred b\n", "bub.config", files)
    assert set(rules(path, "G[1,2]")["G[1,2]"]) == {"G[2,1]", "G[2,0]"}


def test_an_empty_list_gives_an_empty_table(write):
    path = write(f"{CONFIG}#integrals list.m\n", "bub.config", {"make.m": FIRE + PREPARE, "list.m": "{}"})
    assert "".join(ibpred("reduce", path, "--format", "fire").out.split()) == "{{},{}}"


def test_a_large_saved_basis_without_an_ending(write):
    parts = {
        "Ds": "{sp[k, k], sp[k + q, k + q]}",
        "LMs": "{k}",
        "EMs": "{q}",
        "CurrentState": "<|NewDsBasis -> True|>",
    }
    parts["Definitions"] = "{Hold[sp[q, q] === s, sp[q, q] = s]}"
    text = "".join(f"topology /: {key}[topology] = {x}\n" for key, x in parts.items())
    text += "ExecuteDefinitions[topology]\n"
    path = write(f'{text}topology::usage = "{"x" * (1 << 20)}"', "topology")
    assert rules(path, "topology[2,1]") == {"topology[2,1]": {"topology[1,1]": Fraction(-(13 - 3), 7)}}


@pytest.mark.parametrize(
    ("first", "second", "ratio"),
    [
        ("SFAD[{k, m^2}], SFAD[{{0, 2 k.v}}]", "SFAD[{I k, {-m^2, -1}}], SFAD[{{0, -2 k.v}, {0, 1}}]", -1),
        ("SFAD[{k, m^2}], SFAD[{{0, 2 k.v}}]", "SFAD[{I k, {-m^2, -1}}], SFAD[{{0, -2 k.v}, {0, -1}}]", 1),
        (
            "SFAD[{k, m^2}], SFAD[{{0, 2 k.v}}]",
            "GFAD[{{m^2 - SPD[k], 1}, 1}], SFAD[{{0, 2 k.v}, {0, -1}}]",
            None,
        ),
        ("SFAD[{k, m^2}], SFAD[{{0, 2 k.v}}]", "GFAD[{{SPD[k] - m^2, 1}, 1}], GFAD[-2 SPD[k, v]]", 1),
    ],
)
def test_integrals_are_equal_only_with_the_same_i0(write, first, second, ratio):
    """1/(-D - i0) is -1/(D + i0), and k -> -k changes no integral."""
    named = {"A": first, "B": second}
    path = write(
        "\n".join(f"FCTopology[{x}, {{{y}}}, {{k}}, {{v}}, {{SPD[v] -> 1}}, {{}}]" for x, y in named.items())
    )
    assert rules(path, "A[1,1]", "B[1,1]")["B[1,1]"] == ({"A[1,1]": ratio} if ratio else {"B[1,1]": 1})


def test_a_conjugate_tadpole_is_no_image_of_the_ordinary_one(write):
    text = "FCTopology[A, {SFAD[{k, m^2}], GFAD[{{m^2 - SPD[k+q], 1}, 1}]}, {k}, {q}, {SPD[q] -> s}, {}]"
    assert rules(write(text), "A[0,1]", "A[1,0]")["A[0,1]"] == {"A[0,1]": 1}
    assert rules(write(text.replace("1}, 1}", "-1}, 1}")), "A[0,1]", "A[1,0]")["A[0,1]"] == {"A[1,0]": -1}


@pytest.mark.parametrize("config", ["CutIndices = {3}; NeedSymmetry = False", "CutIndices = {3}"])
def test_neatibp_s_cut_has_no_symmetries(write, config):
    text = """LoopMomenta = {k}; ExternalMomenta = {p, v}; Propagators = {k^2 - m, (k+p)^2 - m, 2 k v + y};
        Kinematics = {p^2 -> s, v^2 -> 1, p v -> y}"""
    path = write(text, "kinematics.txt", {"config.txt": config})
    factor = Fraction(5 * (13 - 3), (25 - 4 * 3) * (25 - 7))
    assert rules(path, "G[1,1,2]", "G[1,1,1]")["G[1,1,2]"] == {"G[1,0,1]": factor, "G[0,1,1]": -factor}


def test_fire_s_restricted_linear_line_is_not_exchanged_with_another(write):
    """k -> k + p with u <-> v relates these two, unless the third line alone is a delta function."""
    text = """Internal = {k}; External = {p, u, v}; Propagators = {k^2 - m, (k+p)^2 - m, 2 k u+y, 2 k v+2};
        Replacements = {p^2 -> s, u^2 -> 1, v^2 -> 1, u v -> 3, p u -> (y-2)/2, p v -> (2-y)/2};"""
    targets = "G[1,0,1,1]", "G[0,1,1,1]"
    assert rules(write(text), *targets)[targets[1]] == {targets[0]: 1}
    cut = write(text + "RESTRICTIONS = {{0, 0, -1, 0}}")
    assert rules(cut, *targets) == {each: {each: 1} for each in targets}


@pytest.mark.parametrize(("after", "symmetric"), [("", False), ("FindSymmetries[G]", True)])
def test_litered_may_decline_symmetries(write, after, symmetric):
    (family,) = load_project(write(BASIS.replace("{k}]", "{k}, FindSymmetries -> False]") + after)).families
    assert family.relate_sectors == family.self_symmetries == symmetric


def test_neatibp_s_config_may_set_a_mass_or_name_another_file(write, tmp_path):
    config = 'm = 2; kinematicsFile = workingPath <> "in/other.txt"'
    write(NEATIBP, "kinematics.txt", {"config.txt": config, "in/other.txt": NEATIBP.replace("> s", "> y")})
    assert bubble(tmp_path) == bubble(tmp_path / "config.txt") == (4, 5)
    assert bubble(tmp_path / "kinematics.txt") == (9, 7)


def test_a_denominator_has_the_value_of_its_term_and_not_of_its_text(tmp_path, monkeypatch):
    """So the second reading of `verify` finds a fault in the text."""

    script = tmp_path / "bubble.m"
    script.write_text("Internal={k}; External={p}; Propagators={k^2-m[1], (k+p)^2}; Replacements={p^2->s};")
    read_again(right := load_project(script).families)
    text = formulas._text
    monkeypatch.setattr(formulas, "_text", lambda term, least: text(term, least).replace(" - ", " + "))
    wrong = load_project(script).families
    assert [x.form for x in wrong[0].denominators] == [x.form for x in right[0].denominators]
    with pytest.raises(ProofError, match="line 1 of G"):
        read_again(wrong)
