// The value of a program where it divides by zero, from Laurent series along a line through the point.
#include "replay/program.hpp"

namespace ibpred {
namespace {

constexpr int MOST_TERMS = 128;

// t^order (c[0] + c[1] t + ... + O(t^known)), where c[0] is not zero. With `known` = 0 it is just O(t^order).
struct Series {
    int order, known;
    u32 slot;  // of the coefficients
};

class SeriesRun {
public:
    SeriesRun(const Graph &graph, const Field &field, int terms)
        : graph_(graph), field_(field), terms_(terms), series_(graph.size()), sum_(terms) {}

    // `last_use` is 0 for the nodes that are not needed. False if a divisor vanishes as far as it is known.
    bool run(const std::vector<u32> &last_use, const std::vector<u64> &base, const std::vector<u64> &direction) {
        std::vector<bool> freed(graph_.size());
        for (u32 node = 0; node < graph_.size(); node++) {
            if (!last_use[node]) continue;
            if (node % 65536 == 0) check_interrupt();
            auto operands = graph_.operands[node];
            std::fill(sum_.begin(), sum_.end(), 0);
            Series result{0, terms_, 0};
            switch (graph_.kinds[node]) {
                case Kind::input:
                    sum_[0] = field_.from(base.at(*operands.first) % field_.prime);
                    sum_[1] = field_.from(direction.at(*operands.first) % field_.prime);
                    break;
                case Kind::integer: sum_[0] = field_.from_signed(graph_.integer(node)); break;
                case Kind::inverse:
                    if (!series_[*operands.first >> 1].known) return false;
                    result = inverse(*operands.first);
                    break;
                default: result = dot(operands);
            }
            for (Ref a : graph_.references(node))
                if (last_use[a >> 1] == node && !freed[a >> 1]) freed[a >> 1] = true, unused_.push_back(series_[a >> 1].slot);
            store(node, result);
        }
        return true;
    }

    bool decides(Ref a) const { return series_[a >> 1].known || series_[a >> 1].order > 0; }
    std::optional<u64> limit(Ref a) const {
        const Series &x = series_[a >> 1];
        if (x.order) return x.order > 0 ? std::optional<u64>(0) : std::nullopt;
        return field_.plain(a & 1 ? field_.neg(*coefficients(x)) : *coefficients(x));
    }

private:
    const Graph &graph_;
    const Field field_;
    const int terms_;
    std::vector<Series> series_;
    Buffer<u64> coefficients_;
    std::vector<u32> unused_;
    std::vector<u64> sum_;

    u64 *coefficients(const Series &x) const { return &coefficients_[u64(x.slot) * terms_]; }

    Series inverse(Ref a) {
        const Series &x = series_[a >> 1];
        const u64 *c = coefficients(x);
        u64 reciprocal = field_.inv(c[0]);
        sum_[0] = a & 1 ? field_.neg(reciprocal) : reciprocal;
        for (int n = 1; n < x.known; n++) {
            for (int i = 1; i <= n; i++) sum_[n] = field_.sub(sum_[n], field_.mul(c[i], sum_[n - i]));
            sum_[n] = field_.mul(sum_[n], reciprocal);
        }
        return {-x.order, x.known, 0};
    }

    Series dot(Span<const Ref> operands) {
        int lowest = 1 << 30, unknown = 1 << 30;  // powers of t
        for (const Ref *a = operands.first; a != operands.last; a += 2) {
            const Series &x = series_[a[0] >> 1], &y = series_[a[1] >> 1];
            lowest = std::min(lowest, x.order + y.order);
            unknown = std::min(unknown, x.order + y.order + std::min(x.known, y.known));
        }
        int known = unknown - lowest;
        for (const Ref *a = operands.first; a != operands.last; a += 2) {
            const Series &x = series_[a[0] >> 1], &y = series_[a[1] >> 1];
            const u64 *left = coefficients(x), *right = coefficients(y);
            for (int i = 0, first = x.order + y.order - lowest; first + i < known; i++) {
                if (!left[i]) continue;  // most factors on the left are constant or linear
                u64 factor = (a[0] ^ a[1]) & 1 ? field_.neg(left[i]) : left[i];
                for (int j = 0; first + i + j < known; j++)
                    sum_[first + i + j] = field_.add(sum_[first + i + j], field_.mul(factor, right[j]));
            }
        }
        return {lowest, known, 0};
    }

    void store(u32 node, Series x) {
        int zeros = 0;
        while (zeros < x.known && !sum_[zeros]) zeros++;
        if (unused_.empty()) {
            unused_.push_back(coefficients_.size() / terms_);
            coefficients_.resize(coefficients_.size() + terms_);
        }
        series_[node] = {std::clamp(x.order + zeros, -(1 << 20), 1 << 20), x.known - zeros, unused_.back()};
        unused_.pop_back();
        std::copy(sum_.begin() + zeros, sum_.begin() + x.known, coefficients(series_[node]));
    }
};

}  // namespace

// Each cancellation of leading terms costs one known term, so the series start short and are doubled as needed.
std::optional<Limits> limits(const Graph &graph, const std::vector<Ref> &outputs, u64 prime, const std::vector<u64> &base,
                             const std::vector<u64> &direction) {
    auto works_at = [&](u64 step) {
        std::vector<u64> point;
        for (std::size_t i = 0; i < base.size(); i++) point.push_back((base[i] + u128(scramble(step)) * direction.at(i)) % prime);
        return evaluate(graph, outputs, prime, point).has_value();
    };
    if (!works_at(1) && !works_at(2)) return {};
    std::vector<u32> last_use(graph.size());
    for (Ref output : outputs) last_use[output >> 1] = graph.size();
    for (u32 node = graph.size(); node--;)
        if (last_use[node])
            for (Ref a : graph.references(node)) last_use[a >> 1] = std::max(last_use[a >> 1], node);
    for (int terms = 4; terms <= MOST_TERMS; terms *= 2) {
        SeriesRun series(graph, Field(prime), terms);
        if (!series.run(last_use, base, direction)) continue;
        if (!std::all_of(outputs.begin(), outputs.end(), [&](Ref a) { return series.decides(a); })) continue;
        Limits result;
        for (Ref output : outputs) result.push_back(series.limit(output));
        return result;
    }
    return {};
}

}  // namespace ibpred
