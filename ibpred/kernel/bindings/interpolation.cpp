#include <cstdio>
#include <numeric>

#include "bindings/bindings.hpp"
#include "fractions/fractions.hpp"
#include "interpolation/matrix.hpp"
#include "replay/lanes.hpp"

namespace ibpred {
namespace {

using Unlocked = py::call_guard<py::gil_scoped_release>;
using Factor = std::vector<std::pair<std::vector<Exponent>, i64>>;

const u64 *words(const py::bytes &data, std::size_t count) {
    if (std::size_t(PyBytes_GET_SIZE(data.ptr())) != 8 * count) throw py::value_error("the wrong number of values");
    return reinterpret_cast<const u64 *>(PyBytes_AS_STRING(data.ptr()));
}

template <class T>
py::bytes to_bytes(const std::vector<T> &items) {
    return py::bytes(reinterpret_cast<const char *>(items.data()), items.size() * sizeof(T));
}

py::object to_int(const u64 *a, int width) {
    width = wide::length(a, width);
    if (width == 1) return py::int_(i64(*a));
    Words size(a, a + width);
    if (wide::negative(a, width)) wide::negate(size.data(), width);
    std::string text = wide::negative(a, width) ? "-" : "";
    for (char digits[17]; width--; text += digits) std::snprintf(digits, 17, "%016llx", (unsigned long long)size[width]);
    PyObject *result = PyLong_FromString(text.c_str(), nullptr, 16);
    if (!result) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
}

py::tuple to_python(Quotient quotient) {
    py::object denominator = py::int_(1);
    for (const Words &factor : quotient.denominators) denominator = denominator * to_int(factor.data(), factor.size());
    return py::make_tuple(std::move(quotient.numerator), denominator);
}

void bind_fit(py::module_ &module) {
    py::class_<Fit>(module, "Fit")
        .def(py::init<u64, std::size_t, int, int>())
        .def("add", [](Fit &fit, const Words &abscissae, const py::bytes &values, const Words &wanted) {
            const u64 *data = words(values, abscissae.size() * fit.size());
            Words kept;
            std::vector<const u64 *> rows;
            for (u64 row : wanted) kept.push_back(abscissae.at(row)), rows.push_back(data + row * fit.size());
            py::gil_scoped_release unlocked;
            fit.add(kept, rows);
        })
        .def_property_readonly("finished", &Fit::finished)
        .def("fraction", &Fit::fraction)
        .def("degrees", &Fit::degrees)
        .def("values", &Fit::values, Unlocked())
        .def("divide", &Fit::divide, Unlocked());
}

template <class List>
void require_all(const Terms &terms, const List &list) {
    if (int(list.size()) != terms.variables) throw py::value_error("one item is needed for each variable");
}

void bind_terms(py::module_ &module) {
    py::class_<Terms>(module, "Terms")
        .def(py::init([](int variables, std::vector<Exponent> exponents, Words residues) {
            if (variables < 1 || exponents.size() != residues.size() * variables) throw py::value_error("the wrong number of exponents");
            Terms terms(variables, 1);
            terms.exponents = std::move(exponents), terms.coefficients = std::move(residues);
            return terms;
        }))
        .def("degrees", [](const Terms &terms) {
            std::vector<int> degrees(terms.variables);
            for (std::size_t i = 0; i < terms.exponents.size();)
                for (int &degree : degrees) degree = std::max<int>(degree, terms.exponents[i++]);
            return degrees;
        })
        .def("total_degree", [](const Terms &terms) {
            int degree = 0;
            for (auto row = terms.exponents.begin(); row != terms.exponents.end(); row += terms.variables)
                degree = std::max(degree, std::accumulate(row, row + terms.variables, 0));
            return degree;
        })
        .def("__len__", &Terms::size)
        .def("__neg__", [](const Terms &terms) { return terms.times({{std::vector<Exponent>(terms.variables), -1}}); })
        .def("value", [](const Terms &terms, u64 prime, const Words &point) {
            require_all(terms, point);
            return terms.value(Field(prime), point);
        })
        .def("homogenise", [](Terms &terms, int scale, const std::vector<int> &weights) {
            require_all(terms, weights);
            if (weights.at(scale) <= 0) throw py::value_error("the scale needs a positive weight");
            return terms.homogenise(scale, weights);
        })
        .def("multiply", [](Terms &terms, const std::vector<Factor> &factors) {
            for (const Factor &factor : factors)
                for (const auto &term : factor) require_all(terms, term.first);
            std::optional<py::gil_scoped_release> unlocked;
            if (terms.size() > 1000) unlocked.emplace();
            terms.sort();
            for (const Factor &factor : factors) terms = terms.times(factor);
        })
        .def("text", [](const Terms &terms, const std::vector<std::string> &names) {
            require_all(terms, names);
            return terms.text(names);
        })
        .def("to_dict", [](const Terms &terms) {
            py::dict result;
            for (std::size_t i = 0, count = terms.size(); i < count; i++) {
                py::tuple exponents(terms.variables);
                for (int j = 0; j < terms.variables; j++) exponents[j] = terms.exponents[i * terms.variables + j];
                result[exponents] = to_int(&terms.coefficients[i * terms.width], terms.width);
            }
            return result;
        });
}

void bind_grid(py::module_ &module) {
    module.def("count_monomials", count_monomials, Unlocked());
    py::class_<Grid>(module, "Grid")
        .def(py::init<int, Words, const std::vector<Bounds> &, const std::vector<u32> &, std::vector<Grid::Powers>,
                      const std::vector<u32> &, std::size_t, int>())
        .def("start", [](Grid &grid, u64 prime, std::vector<Words> nodes) {
            std::vector<std::pair<std::size_t, std::size_t>> stages;
            for (auto [end, skipped] : grid.start(prime, std::move(nodes))) stages.emplace_back(end, skipped);
            return stages;
        }, Unlocked())
        .def("unfinished", &Grid::unfinished)
        .def("unknowns", &Grid::unknowns)
        .def("points", [](const Grid &grid, std::size_t begin, std::size_t end) {
            return to_bytes(grid.points(begin, end));
        })
        .def("store", [](Grid &grid, std::size_t begin, std::size_t end, const py::bytes &values, const py::bytes &factors) {
            const u64 *functions = words(values, (end - begin) * grid.needing(begin));
            const u64 *known = words(factors, (end - begin) * grid.factors());
            py::gil_scoped_release unlocked;
            grid.store(begin, end, functions, known);
        })
        .def("interpolate", [](Grid &grid, Words point, Words values, Words factors, bool monic) {
            return grid.interpolate({std::move(point), std::move(values), std::move(factors)}, monic);
        }, Unlocked())
        .def("finish", [](Grid &grid, u64 prime, Words point, Words values, Words factors) {
            grid.finish(prime, {std::move(point), std::move(values), std::move(factors)});
        }, Unlocked())
        .def("doubtful", &Grid::doubtful)
        .def("correct", [](Grid &grid, u64 prime, const Words &point, const std::vector<u32> &chosen, std::size_t count,
                           const py::bytes &values, const py::bytes &factors) {
            const u64 *functions = words(values, count * chosen.size()), *known = words(factors, count * grid.factors());
            py::gil_scoped_release unlocked;
            grid.correct(prime, point, chosen, count, functions, known);
        })
        .def("take", [](Grid &grid, u32 function) { return to_python(grid.take(function)); });
}

void bind_fractions(py::module_ &module) {
    py::class_<Splitter>(module, "Splitter")
        .def(py::init(&Splitter::make))
        .def("split", [](Splitter &splitter, const Terms &numerator, const Grid::Powers &denominator, int fixed, u64 value) {
            std::optional<py::gil_scoped_release> unlocked(std::in_place);
            const FractionSum sum = splitter.split(numerator, denominator, fixed, value);
            unlocked.reset();
            return py::make_tuple(to_bytes(sum.rows), to_bytes(sum.coefficients));
        });
    module.def("fit_fractions", [](u64 prime, const std::vector<std::pair<py::bytes, py::bytes>> &given,
                                   const std::vector<std::pair<u32, u32>> &joins, std::size_t width, const py::bytes &points) {
        std::vector<SumToFit> sums;
        for (const auto &[packed, values] : given) {
            const std::string_view rows = packed;
            const std::size_t count = width ? rows.size() / sizeof(Exponent) / width : 0;
            if (!count || count * width * sizeof(u64) > py::len(points)) throw py::value_error("a sum needs fractions, and a point for each");
            const std::size_t sides = py::len(values) / sizeof(u64) / count;
            sums.push_back({reinterpret_cast<const Exponent *>(rows.data()), count, words(values, count * sides), sides});
        }
        const u64 *coordinates = words(points, py::len(points) / sizeof(u64));
        std::optional<py::gil_scoped_release> unlocked(std::in_place);
        const std::vector<Words> solutions = fit_fractions(Field(prime), sums, joins, width, coordinates);
        unlocked.reset();
        py::list result;
        for (const Words &each : solutions) result.append(to_bytes(each));
        return result;
    });
    module.def("without_fractions", [](u64 prime, const py::bytes &given, const py::bytes &packed, const py::bytes &factors,
                                       std::size_t width, const py::bytes &points) {
        const std::string_view rows = packed;
        const std::size_t count = width ? rows.size() / sizeof(Exponent) / width : 0;
        const std::size_t sides = count ? py::len(factors) / sizeof(u64) / count : 0, size = sides ? py::len(given) / sizeof(u64) / sides : 0;
        if (!size || size * width * sizeof(u64) > py::len(points)) throw py::value_error("fractions, values and a point for each are needed");
        const u64 *first = words(given, size * sides), *coefficients = words(factors, count * sides);
        const u64 *coordinates = words(points, py::len(points) / sizeof(u64));
        Words values(first, first + size * sides);
        std::optional<py::gil_scoped_release> unlocked(std::in_place);
        subtract_fractions(Field(prime), values, reinterpret_cast<const Exponent *>(rows.data()), count,
                           Words(coefficients, coefficients + count * sides), width, coordinates);
        unlocked.reset();
        return to_bytes(values);
    });
    module.def("matrix_product", [](u64 prime, const py::bytes &left, std::size_t rows, std::size_t inner, Words right) {
        const Field field(prime);
        const std::size_t columns = inner ? right.size() / inner : 0;
        for (u64 &x : right) x = field.neg(field.from(x));
        Words product(rows * columns);
        u64 *entries = const_cast<u64 *>(words(left, rows * inner));
        subtract_product(field, {product.data(), columns}, {entries, inner}, {right.data(), columns}, rows, inner, columns);
        return to_bytes(product);
    });
    module.def("lift_residues", [](const Words &primes, const std::vector<py::bytes> &data, std::size_t count) {
        if (primes.empty() || primes.size() != data.size()) throw py::value_error("residues are needed for each prime");
        std::vector<Words> residues;
        for (const py::bytes &each : data) residues.emplace_back(words(each, count), words(each, count) + count);
        std::vector<Exponent> places;  // as two digits
        for (std::size_t i = 0; i < count; i++) places.insert(places.end(), {Exponent(i >> 16), Exponent(i)});
        Quotient lifted = lift(std::vector<Field>(primes.begin(), primes.end()), residues, places, 2);
        const Terms &terms = lifted.numerator;
        py::list numbers;
        for (std::size_t i = 0, next = 0; i < count; i++) {
            const bool occurs = next < terms.size() && (std::size_t(terms.exponents[2 * next]) << 16 | terms.exponents[2 * next + 1]) == i;
            numbers.append(occurs ? to_int(&terms.coefficients[next++ * terms.width], terms.width) : py::int_(0));
        }
        return py::make_tuple(numbers, to_python(std::move(lifted))[1]);
    });
}

}  // namespace

void bind_interpolation(py::module_ &module) {
    module.def("allow_ifma", [](bool allowed) { return ifma_allowed = allowed, has_ifma_path(3); });
    bind_fit(module);
    bind_terms(module);
    bind_grid(module);
    bind_fractions(module);
}

}  // namespace ibpred
