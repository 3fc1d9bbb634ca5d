// Orders a program so that its inversions come in batches, and gives its values reusable slots.
#include <algorithm>

#include "tape/program.hpp"

namespace ibpred {
namespace {

using Phase = Schedule::Phase;

u32 cheapest_input(const Graph &graph) {
    std::vector<u64> depends(graph.size()), products(std::min<u32>(graph.inputs, 64));
    for (u32 node = 0; node < graph.size(); node++) {
        if (graph.kinds[node] == Kind::input && *graph.operands[node].first < 64)
            depends[node] = u64(1) << *graph.operands[node].first;
        for (Ref a : graph.references(node)) depends[node] |= depends[a >> 1];
        for (u64 rest = depends[node]; rest; rest &= rest - 1) products[__builtin_ctzll(rest)] += graph.operands[node].size();
    }
    for (u64 &count : products) count--;  // an input that is not used comes last
    return std::min_element(products.begin(), products.end()) - products.begin();
}

std::vector<Phase> phases(const Graph &graph, u32 swept) {
    std::vector<Phase> phase(graph.size(), Phase::constant);
    for (u32 node = 0; node < graph.size(); node++) {
        if (graph.kinds[node] == Kind::input) phase[node] = *graph.operands[node].first == swept ? Phase::sweep : Phase::steady;
        for (Ref a : graph.references(node)) phase[node] = std::max(phase[node], phase[a >> 1]);
    }
    return phase;
}

// Copies a graph phase by phase, with each set of independent inversions turned into one by Montgomery's trick.
class Batcher {
public:
    Graph result;

    Batcher(const Graph &graph, u32 swept) : graph_(graph), renamed_(graph.size()) {
        auto phase = phases(graph, swept);
        for (Phase each : {Phase::constant, Phase::steady, Phase::sweep}) {
            std::vector<u32> nodes;
            for (u32 node = 0; node < graph.size(); node++)
                if (phase[node] == each) nodes.push_back(node);
            copy_in_rounds(nodes);
        }
    }

    Ref rename(Ref a) const { return renamed_[a >> 1] ^ (a & 1); }

private:
    const Graph &graph_;
    std::vector<Ref> renamed_;

    // A node is put off until the last round that it can be in, which keeps few values alive.
    void copy_in_rounds(const std::vector<u32> &nodes) {
        std::vector<u32> later_rounds(graph_.size());
        u32 rounds = 0;
        for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
            u32 rounds_after = later_rounds[*node] + (graph_.kinds[*node] == Kind::inverse);
            rounds = std::max(rounds, rounds_after);
            for (Ref a : graph_.references(*node)) later_rounds[a >> 1] = std::max(later_rounds[a >> 1], rounds_after);
        }
        std::vector<std::vector<u32>> inversions(rounds + 1), others(rounds + 1);
        for (u32 node : nodes) (graph_.kinds[node] == Kind::inverse ? inversions : others)[later_rounds[node]].push_back(node);
        for (u32 round = rounds + 1; round--;) {
            invert(inversions[round]);
            for (u32 node : others[round]) copy(node);
        }
    }

    void copy(u32 node) {
        bool refers = graph_.references(node).size();
        for (u32 operand : graph_.operands[node]) result.operands.items.push_back(refers ? rename(operand) : operand);
        renamed_[node] = 2 * result.close(graph_.kinds[node]);
    }

    Ref emit(Kind kind, std::initializer_list<Ref> operands) {
        result.operands.items.append(operands);
        return 2 * result.close(kind);
    }

    void invert(const std::vector<u32> &nodes) {
        if (nodes.empty()) return;
        auto argument = [&](std::size_t i) { return rename(*graph_.operands[nodes[i]].first); };
        std::vector<Ref> prefixes{argument(0)};
        for (std::size_t i = 1; i < nodes.size(); i++) prefixes.push_back(emit(Kind::dot, {prefixes.back(), argument(i)}));
        Ref rest = emit(Kind::inverse, {prefixes.back()});
        for (std::size_t i = nodes.size(); --i;) {
            renamed_[nodes[i]] = emit(Kind::dot, {rest, prefixes[i - 1]});
            rest = emit(Kind::dot, {rest, argument(i)});
        }
        renamed_[nodes[0]] = rest;
    }
};

}  // namespace

Schedule::Schedule(const Graph &original, const std::vector<Ref> &wanted) : swept(cheapest_input(original)) {
    Batcher batcher(original, swept);
    const Graph &graph = batcher.result;
    auto phase = phases(graph, swept);

    constexpr u32 KEPT = ~u32(0);
    std::vector<u32> last_use(graph.size(), KEPT), slot(graph.size()), unused;
    for (u32 node = 0; node < graph.size(); node++)
        for (Ref a : graph.references(node))
            last_use[a >> 1] = phase[a >> 1] == phase[node] && graph.references(a >> 1).size() ? node : KEPT;
    for (Ref output : wanted) last_use[batcher.rename(output) >> 1] = KEPT;
    u64 lengths[3] = {};  // a vector that grows would for a moment hold a long program three times
    for (u32 node = 0; node < graph.size(); node++) lengths[phase[node]] += 2 + (graph.references(node).size() + 1) / 2 * 2;
    for (int each = 0; each < 3; each++) code[each].reserve(lengths[each] + PADDING);

    for (u32 node = 0; node < graph.size(); node++) {
        auto operands = graph.references(node);
        for (Ref a : operands)
            if (last_use[a >> 1] == node) {
                unused.push_back(slot[a >> 1]);
                last_use[a >> 1] = KEPT;
            }
        if (operands.size() && !unused.empty()) {
            slot[node] = unused.back();
            unused.pop_back();
        } else {
            slot[node] = slots++;
        }
        auto &words = code[phase[node]];
        switch (graph.kinds[node]) {
            case Kind::input: inputs.push_back({slot[node], *graph.operands[node].first}); break;
            case Kind::integer: integers.push_back({slot[node], graph.integer(node)}); break;
            case Kind::inverse:
                words.insert(words.end(), {slot[node], 0, 0, 2 * slot[*operands.first >> 1] + (*operands.first & 1)});
                break;
            default:
                words.insert(words.end(), {slot[node], u32(operands.size() / 2)});
                for (const Ref *a = operands.first; a != operands.last; a += 2)
                    words.insert(words.end(), {slot[a[0] >> 1], 2 * slot[a[1] >> 1] + ((a[0] ^ a[1]) & 1)});
        }
    }
    for (auto &words : code) words.resize(words.size() + PADDING);
    for (Ref output : wanted) {
        Ref a = batcher.rename(output);
        outputs.push_back(2 * slot[a >> 1] + (a & 1));
    }
}

}  // namespace ibpred
