"""AMFlow's scripts as SPEC."""

import pytest
from running import ibpred

SCRIPT = """
current = If[$FrontEnd === Null, $InputFileName, NotebookFileName[]] // DirectoryName;
<< AMFlow`
SetReductionOptions["IBPReducer" -> "Kira"];
AMFlowInfo["Family"] = tri;
AMFlowInfo["Loop"] = {l};
AMFlowInfo["Leg"] = {p1, p2, p3};
AMFlowInfo["Conservation"] = {p3 -> -p1 - p2};
AMFlowInfo["Replacement"] = {p1^2 -> 0, p2^2 -> 0, (p1 + p2)^2 -> s};
AMFlowInfo["Propagator"] = {l^2, (l - p3)^2, (l + p1)^2 - msq};
AMFlowInfo["Numeric"] = {s -> 1, msq -> 2};
sol = SolveIntegrals[{j[tri, 1, 1, 0], j[tri, 1, 1, -1]}, 20, 2];
Put[sol, FileNameJoin[{current, "sol"}]];
Quit[];
"""


def script(tmp_path, added=""):
    (path := tmp_path / "run.wl").write_text(SCRIPT.replace("sol =", f"{added}\nsol ="))
    return path


@pytest.mark.parametrize(
    ("added", "series"),
    [
        ("", {"-1": ["1.000", "0"], "0": ["1.423", "3.142"]}),
        ('AMFlowInfo["Cut"] = {1, 1, 0}; AMFlowInfo["Prescription"] = {0};', {"0": ["0", "6.283"]}),
    ],
)
def test_the_family_of_a_script_is_evaluated(tmp_path, added, series):
    found = ibpred("evaluate", script(tmp_path, added), "--digits=4", "--format=json", "-j1").json
    assert list(found["values"]) == ["tri[1,1,0]", "tri[1,1,-1]"]
    assert found["values"]["tri[1,1,0]"] == series


def test_options_replace_the_job_that_a_script_states(tmp_path):
    path = script(tmp_path, 'SetAMFOptions["D0" -> 6];')
    path.write_text(path.read_text().replace("msq -> 2", "msq -> 2 - I/10, t -> 5").replace("20, 2", "5, 1"))
    path.write_text(path.read_text().replace("msq", "m[1]"))

    def job(*options):
        found = ibpred("evaluate", path, "tri[1,1,0]", "--format=json", "-j1", *options).json
        return [found.get(key) for key in ("at", "digits", "order", "d0")], found["values"]["tri[1,1,0]"]

    assert job() == ([{"s": "1", "m1": "2-1/10*I"}, 5, -1, 6], {"-1": ["0.16667", "0"]})
    given = "--at=s=3", "--digits=3", "--order=0", "--d0=4"
    assert job(*given)[0] == [{"s": "3", "m1": "2-1/10*I"}, 3, 0, None]


@pytest.mark.parametrize(
    "added",
    [
        'AMFlowInfo["Numeric"] = {s -> 3, msq -> 2};',
        "SolveIntegrals[{j[tri, 1, 1, 0]}, 30, 2];",
    ],
)
def test_a_script_with_several_jobs_states_none(tmp_path, added):
    found = ibpred("evaluate", script(tmp_path, added))
    assert (found.status, "are not used" in found.err, "depend on" in found.err) == (2, True, True), found.err


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ('AMFlowInfo["Propagator"] = {l^2};', "second family"),
        ('AMFlowInfo["Prescription"] = {-1};', "-i0"),
        ('AMFlowInfo["Cut"] = {1, 1};', "needs 3 entries"),
        ('If[x, AMFlowInfo["Cut"] = {1, 1, 0}];', "does not run"),
    ],
)
def test_what_is_not_read_is_refused(tmp_path, added, message):
    found = ibpred("masters", script(tmp_path, added))
    assert (found.status, message in found.err) == (2, True), found.err
