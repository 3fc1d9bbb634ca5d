#include "replay/program.hpp"

namespace ibpred {
namespace {

// For Network::carry, at one point.
struct ResidueSums {
    const Field field;
    const u64 *values;
    const Ref *factors;
    std::vector<Field::Sum> sums;

    u64 one() const { return field.one; }
    u64 factor(u64 edge) const { return field.signed_as(values[factors[edge] >> 1], factors[edge]); }
    void prefetch(u64 edge) const { __builtin_prefetch(&values[factors[edge] >> 1]); }
    void add(u32 source, u64 factor, u64 value) { field.add_product(sums[source], factor, value); }
    u64 take(u32, u32 source) { return field.take(sums[source]); }
};

}  // namespace

std::optional<std::vector<u64>> evaluate(const Graph &graph, const std::vector<Ref> &outputs, u64 prime, const std::vector<u64> &inputs,
                                         int jobs) {
    const Field field(prime);
    std::vector<char> needed(graph.size());
    for (Ref output : outputs) needed[output >> 1] = true;
    for (u32 node = graph.size(); node--;)
        if (needed[node])
            for (Ref a : graph.references(node)) needed[a >> 1] = true;
    std::vector<u64> values(graph.size());
    auto value = [&](Ref a) { return field.signed_as(values[a >> 1], a); };
    for (u32 node = 0; node < graph.size(); node++) {
        if (!needed[node]) continue;
        auto operands = graph.operands[node];
        switch (graph.kinds[node]) {
            case Kind::input: values[node] = field.from(inputs.at(*operands.first) % prime); break;
            case Kind::integer: values[node] = field.from_signed(graph.integer(node)); break;
            case Kind::inverse:
                if (!(values[node] = field.inv(value(*operands.first)))) return {};
                break;
            case Kind::dot: {
                Field::Sum sum;
                for (const Ref *a = operands.first; a != operands.last; a += 2) field.add_product(sum, values[a[0] >> 1], value(a[1] ^ (a[0] & 1)));
                values[node] = field.take(sum);
                break;
            }
            case Kind::network: {
                const Network &network = *graph.networks.at(node);
                ResidueSums sums{field, values.data(), operands.first, std::vector<Field::Sum>(network.sources.size())};
                std::vector<u64> entries = entries_of(network, network.carry(sums, jobs));
                std::copy(entries.begin(), entries.end(), values.begin() + node + 1);
                break;
            }
            case Kind::entry: break;
        }
    }
    std::vector<u64> results;
    for (Ref output : outputs) results.push_back(field.plain(value(output)));
    return results;
}

Program::Program(Excerpt excerpt) : Excerpt(std::move(excerpt).multiplied_out(smallest_replayed_network)) {
    for (u32 node = 0; node < graph.size(); node++) multiplications_ += graph.products(node);
}

std::shared_ptr<const Excerpt> Program::plain() const {
    if (graph.networks.empty()) return {this, [](const Excerpt *) {}};
    return std::make_shared<Excerpt>(Excerpt(*this).multiplied_out());
}

}  // namespace ibpred
