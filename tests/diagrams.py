"""Families made from graphs, and the geometry of a finished SVG, read back with no help from ibpred."""

import re
from cmath import exp, phase
from itertools import combinations, pairwise
from math import asin
from xml.etree import ElementTree

from endtoend import spec
from families import from_yaml


def family_of(edges, legs, massive=(), rng=None, **keys):
    """`edges` are pairs of vertices of a connected graph, and `legs` the vertices of p1, p2, ...."""
    order, tree = [edges[0][0]], {}
    for vertex in order:
        for n, edge in rng.sample(list(enumerate(edges)), len(edges)) if rng else enumerate(edges):
            if vertex in edge and sum(edge) - vertex not in order:
                order.append(sum(edge) - vertex)
                tree[order[-1]] = n
    chords = [n for n in range(len(edges)) if n not in tree.values()]
    loops, names = [f"l{i + 1}" for i in range(len(chords))], [f"p{i + 1}" for i in range(len(legs))]
    momenta = dict(zip(chords, loops, strict=True))
    for vertex in reversed(order[1:]):
        inflow = "".join(f"+{name}" for name, at in zip(names, legs, strict=True) if at == vertex)
        for n, (start, end) in enumerate(edges):
            if n != tree[vertex] and (start == vertex) != (end == vertex):
                inflow += f"{'+-'[start == vertex]}({momenta[n]})"
        momenta[tree[vertex]] = f"{'-+'[edges[tree[vertex]][0] == vertex]}({inflow})"
    kinematics = {f"{a}.{b}": f"s{a}{b}" for n, a in enumerate(names[:-1]) for b in names[n:-1]}
    if names:
        keys["momentum_conservation"] = f"{names[-1]} = -" + "-".join(names[:-1])
    propagators = [f"({momenta[n]})^2" + "-m" * (n in massive) for n in range(len(edges))]
    return from_yaml(spec(" ".join(loops), " ".join(names), kinematics, propagators, **keys))


def random_graph(rng, loops, legs, planar):
    """Edges and legs of a graph that no vertex cuts. If `planar`, it is so with all its legs outside."""
    edges, faces = [(0, 1), (1, 2), (2, 0)], [[0, 1, 2], [2, 1, 0]]  # the outer face first

    def split(n):
        (start, end), new = edges[n], 1 + max(map(max, edges))
        edges[n] = start, new
        edges.append((new, end))
        return new

    def split_side(face, n):
        start, end = face[n - 1], face[n]
        other = next(
            each for each in faces if each is not face and (end, start) in pairwise(each[-1:] + each)
        )
        if sum({start, end} == set(edge) for edge in edges) > 1:
            return face[n]
        new = split(next(k for k, edge in enumerate(edges) if set(edge) == {start, end}))
        face.insert(n, new)
        other.insert(other.index(start), new)
        return new

    while len(edges) - max(map(max, edges)) < loops:
        if not planar:
            edges.append(tuple(split(n) for n in rng.sample(range(len(edges)), 2)))
            continue
        face = rng.choice([each for each in faces[1:] if len(each) > 2])
        ends = {
            split_side(face, rng.randrange(len(face))) if rng.random() < 0.6 else rng.choice(face)
            for _ in "ab"
        }
        if len(ends) == 2:
            i, k = sorted(map(face.index, ends))
            faces.append(face[i : k + 1])
            del face[i + 1 : k]
            edges.append(tuple(ends))
    return edges, [rng.choice(faces[0] if planar else range(1 + max(map(max, edges)))) for _ in range(legs)]


def points(path):
    """Along a path of M, L and clockwise or anticlockwise A commands."""
    result = []
    for command, arguments in re.findall(r"([MLA])([^MLA]+)", path):
        *circle, x, y = map(float, arguments.split())
        end = complex(x, y)
        if command == "A":
            start = result[-1]
            half = asin(abs(end - start) / 2 / circle[0]) * (1 if circle[4] else -1)
            step = 2 * circle[0] * exp(1j * phase(end - start))
            result += [
                start + step * abs(exp(1j * half * t).imag) * exp(1j * half * (t - 1)) for t in (0.3, 0.7)
            ]
        result.append(end)
    return result


def side(a, b, c):
    return ((b - a).conjugate() * (c - a)).imag


def cross(first, second):
    return (
        side(*first, second[0]) * side(*first, second[1])
        < 0
        > side(*second, first[0]) * side(*second, first[1])
    )


class Picture:
    """One diagram with its labels."""

    def __init__(self, group):
        self.elements = [(each.get("class", "").split(), each) for each in group]
        self.paths = [points(each.get("d")) for each in self.all("line", "path") + self.all("leg", "path")]
        self.boxes = [self.box(each) for _, each in self.elements if each.tag.endswith("text")]

    def all(self, kind, tag=""):
        return [each for kinds, each in self.elements if kind in kinds and each.tag.endswith(tag)]

    def texts(self, kind):
        return ["".join(each.itertext()) for each in self.all(kind, "text")]

    @staticmethod
    def box(text):
        """Left, top, right and bottom, for characters 0.6 of the font size wide."""
        x, y, size = (float(text.get(key)) for key in ("x", "y", "font-size"))
        width = 0.6 * size * len("".join(text.itertext()))
        left = x - width / 2 * (text.get("text-anchor") == "middle")
        return left, y - 0.72 * size, left + width, y + 0.12 * size

    def crossings(self):
        return sum(
            any(cross(first, second) for first in pairwise(a) for second in pairwise(b))
            for a, b in combinations(self.paths, 2)
        )

    def overlaps(self):
        """Of labels with labels, and with lines."""
        count = sum(
            a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
            for a, b in combinations(self.boxes, 2)
        )
        for left, top, right, bottom in self.boxes:
            corners = [complex(left, top), complex(right, top), complex(right, bottom), complex(left, bottom)]
            sides = list(pairwise([*corners, corners[0]]))
            count += any(cross(a, b) for path in self.paths for a in pairwise(path) for b in sides)
        return count

    def enclosed_legs(self):
        """How many legs, if prolonged, run into a line."""
        legs = [points(each.get("d")) for each in self.all("leg", "path")]
        rays = [(end, end + (end - start) * 100 * exp(0.01j)) for start, end in legs]
        lines = [points(each.get("d")) for each in self.all("line", "path")]
        return sum(any(cross(ray, part) for path in lines for part in pairwise(path)) for ray in rays)

    def extent(self):
        xs = [z.real for path in self.paths for z in path] + [x for box in self.boxes for x in box[::2]]
        ys = [z.imag for path in self.paths for z in path] + [y for box in self.boxes for y in box[1::2]]
        return min(xs), min(ys), max(xs), max(ys)


def pictures(svg):
    return [Picture(group) for group in ElementTree.fromstring(svg).findall("{*}g")]
