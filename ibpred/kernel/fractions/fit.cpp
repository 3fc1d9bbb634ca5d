// One linear equation for each point, and one unknown for each fraction. sharing.py plans the steps.
#include "fractions/fractions.hpp"
#include "interpolation/matrix.hpp"
#include "monomial.hpp"
#include "replay/program.hpp"

namespace ibpred {
namespace {
struct Matrix {
  std::size_t stride;
  Words entries;

  // A power of two as the stride would make rows share their place in the cache.
  Matrix(std::size_t rows, std::size_t columns) : stride(columns | 8), entries(rows * stride) {}
  MatrixView view() { return {entries.data(), stride}; }
  u64 *operator[](std::size_t row) { return view()[row]; }
};

Ref constant(Graph &graph, u64 value) {
  graph.operands.items.append({u32(value), u32(value >> 32)});
  return 2 * graph.close(Kind::integer);
}

// A program in the coordinates, with the fractions times `scale` as its outputs. They share their starts.
Excerpt products(Span<const Exponent> rows, std::size_t width, u64 scale) {
  Excerpt result;
  Graph &graph = result.graph;
  for (; graph.inputs < width; graph.close(Kind::input)) graph.operands.items.push_back(graph.inputs++);
  const Ref start = constant(graph, scale);
  Numbering<i128> known;
  for (const Exponent *row = rows.first; row != rows.last; row += width) {
    Ref product = start;
    for (u32 j = width; j--;)
      for (u32 k = 0; k < row[j]; k++) {
        const u32 node = width + 1 + known(i128(product) << 32 | j);
        if (node == graph.size()) graph.operands.items.append({product, 2 * j}), graph.close(Kind::dot);
        product = 2 * node;
      }
    result.outputs.push_back(product);
  }
  return result;
}

// Gives `take` each point's number and outputs.
template <class Take>
void run(const Field &field, const Excerpt &excerpt, const u64 *points, std::size_t count, Take take) {
  const Program program(Excerpt(excerpt.graph, excerpt.outputs));
  const std::size_t size = program.outputs.size(), block = 16 * (1 + 2000 / size);
  Words values(block * size);
  for (std::size_t first = 0; first < count; first += block) {
    const std::size_t length = std::min(block, count - first);
    program.run(field.prime, points + first * excerpt.graph.inputs, length, values.data(), false);
    for (std::size_t i = 0; i < length; i++) take(first + i, &values[i * size]);
  }
}

// For each side, a combination of the step's columns that vanishes and has -1 for that side's values.
std::optional<Matrix> solve(const Field &field, const std::vector<FitStep> &steps, u32 number,
                            MatrixView matrix) {
  const auto &[columns, pivots, rows, sides, halves] = steps.at(number);
  const std::size_t first_side = columns.size() - sides;
  assert(pivots <= rows && pivots <= first_side);
  if (!eliminate(field, matrix, rows, pivots, columns.size())) return {};
  std::vector<Matrix> of_halves;
  for (u32 half : halves) {
    const auto &[own, own_pivots, own_rows, own_sides, quarters] = steps.at(half);
    assert(pivots + own_rows <= rows);
    // The first half works on a copy, and the second in place.
    Matrix copy(half == halves.back() ? 0 : own_rows, own.size());
    const MatrixView part = half == halves.back() ? matrix.from(pivots, 0) : copy.view();
    Words row(own.size());
    for (std::size_t i = 0; i < own_rows; i++) {
      for (std::size_t k = 0; k < own.size(); k++) row[k] = matrix[pivots + i][own[k]];
      std::copy(row.begin(), row.end(), part[i]);
    }
    auto found = solve(field, steps, half, part);
    if (!found) return {};
    of_halves.push_back(std::move(*found));
  }
  // Made only now, since the steps may be nested a hundred deep.
  Matrix solutions(columns.size(), sides);
  if (halves.empty())
    for (std::size_t side = 0; side < sides; side++)
      solutions[first_side + side][side] = field.neg(field.one);
  for (std::size_t h = 0; h < halves.size(); h++) {
    const auto &[own, own_pivots, own_rows, own_sides, quarters] = steps.at(halves[h]);
    for (std::size_t k = 0; k < own.size(); k++)
      for (std::size_t side = 0; side < own_sides; side++)
        solutions[own[k]][own[own.size() - own_sides + side] - first_side] = of_halves[h][k][side];
  }
  substitute_back(field, matrix, pivots, columns.size(), solutions.view(), sides);
  return solutions;
}
}  // namespace

std::vector<Words> fit_fractions(const Field &field, Span<const Exponent> fractions,
                                 const std::vector<SumToFit> &sums, const std::vector<FitStep> &steps,
                                 std::size_t width, const u64 *points) {
  const auto &[columns, pivots, rows, sides, halves] = steps.at(0);
  Matrix matrix(rows, columns.size());
  run(field, products(fractions, width, field.one), points, rows,  // in Montgomery form
      [&](std::size_t i, const u64 *row) { std::copy_n(row, fractions.size() / width, matrix[i]); });
  // The values stay plain, and so do the solutions, which are linear in them. A sum never uses the
  // equations after its own, so it needs no values there.
  std::size_t column = columns.size() - sides, side = 0;
  for (const auto &[own, values] : sums)
    for (const u64 *first = values.first; first != values.last; first += own.size(), column++)
      for (std::size_t i = 0; i < own.size(); i++) matrix[i][column] = first[i];
  assert(column == columns.size());
  auto solutions = solve(field, steps, 0, matrix.view());
  if (!solutions) return {};
  std::vector<Words> result;
  for (const auto &[own, values] : sums)
    for (Words &found = result.emplace_back(); found.size() < values.size(); side++)
      for (u32 fraction : own) found.push_back((*solutions)[fraction][side]);
  return result;
}

void subtract_fractions(const Field &field, Words &values, Span<const Exponent> rows, Words coefficients,
                        std::size_t width, const u64 *points) {
  Excerpt sums = products(rows, width, 1);
  const std::vector<Ref> fractions = std::exchange(sums.outputs, {});
  const std::size_t sides = coefficients.size() / fractions.size(), size = values.size() / sides;
  for (u64 &each : coefficients) each = constant(sums.graph, each);
  for (std::size_t side = 0; side < sides; side++) {
    for (std::size_t k = 0; k < fractions.size(); k++)
      sums.graph.operands.items.append({fractions[k], Ref(coefficients[k * sides + side])});
    sums.outputs.push_back(2 * sums.graph.close(Kind::dot));
  }
  run(field, sums, points, size, [&](std::size_t i, const u64 *known) {
    for (std::size_t side = 0; side < sides; side++)
      values[side * size + i] = field.sub(values[side * size + i], known[side]);
  });
}
}  // namespace ibpred
