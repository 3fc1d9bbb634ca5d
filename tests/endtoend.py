"""Writing specs and running the command, as a user would."""

import yaml
from running import ibpred


def spec(loops, legs, kinematics, propagators, numerators=(), name="f", **more):
    """The text of a spec. Momenta are given as names with spaces between."""
    keys = {
        "name": name,
        "loop_momenta": loops.split(),
        "external_momenta": legs.split(),
        "kinematics": kinematics,
        "propagators": list(propagators),
        "numerators": list(numerators),
    }
    return yaml.safe_dump({key: value for key, value in (keys | more).items() if value}, sort_keys=False)


def kira_project(folder, texts, invariants, tops=None):
    """The same families as a Kira project. `tops` maps a family's name to tuples of positions."""
    specs = [yaml.safe_load(text) for text in texts]
    families = [
        {
            "name": each["name"],
            "loop_momenta": each["loop_momenta"],
            "top_level_sectors": [
                sum(1 << j for j in top)
                for top in (tops or {}).get(each["name"], [range(len(each["propagators"]))])
            ],
            "cut_propagators": each.get("cut", []),
            "propagators": [
                [line.replace(".", "*"), 0] for line in each["propagators"] + each.get("numerators", [])
            ],
        }
        for each in specs
    ]
    rules = [
        [[key.removesuffix("^2")] * 2 if key.endswith("^2") else key.split("."), value]
        for key, value in specs[0].get("kinematics", {}).items()
    ]
    kinematics = {
        "incoming_momenta": specs[0].get("external_momenta", []),
        "kinematic_invariants": [list(each) for each in invariants.items()],
        "scalarproduct_rules": rules,
    }
    (folder / "config").mkdir(parents=True)
    (folder / "config/integralfamilies.yaml").write_text(yaml.safe_dump({"integralfamilies": families}))
    (folder / "config/kinematics.yaml").write_text(yaml.safe_dump({"kinematics": kinematics}))
    return folder


def saved(folder, source):
    """What to pass as SPEC for a spec's text, a bundled name or a path."""
    if "\n" not in str(source):
        return source
    (folder / "spec.yaml").write_text(source)
    return folder / "spec.yaml"


def table_of(folder, source, *options, targets=()):
    if targets:
        (folder / "targets").write_text("\n".join(targets))
        options += ("--targets", folder / "targets")
    return ibpred("reduce", saved(folder, source), *options, "--format", "json").json


def masters_of(folder, source, *options):
    return ibpred("masters", saved(folder, source), *options, "--format", "json").json["masters"]
