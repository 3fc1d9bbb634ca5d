// Straight-line arithmetic: nodes that refer to earlier nodes.
#pragma once
#include <map>
#include <memory>

#include "tape/network.hpp"

namespace ibpred {

// Twice a node's number, plus 1 for its negative.
using Ref = u32;

// Every tape starts with these two.
constexpr Ref ZERO = 0, ONE = 2;

inline Ref negate(Ref a) { return a == ZERO ? ZERO : a ^ 1; }
inline Ref renamed(const std::vector<Ref> &nodes, Ref a) { return a & 1 ? negate(nodes[a >> 1]) : nodes[a >> 1]; }

struct Product {
    Ref left, right;
};

// A network has no value of its own. It refers to its factors, and all its entries follow it and refer to it.
enum class Kind : std::uint8_t { input, integer, inverse, dot, network, entry };

struct Graph {
    Buffer<Kind> kinds;
    Lists<u32> operands;  // an input's number; an integer's two halves; or references
    u32 inputs = 0;
    std::map<u32, std::shared_ptr<const Network>> networks;  // by node

    // A sector's recording, which is the graph that travels, has no networks.
    template <class Archive>
    void members(Archive &archive) { archive(kinds, operands, inputs); }
    u32 size() const { return kinds.size(); }
    u32 close(Kind kind) {
        if (size() >> 31) throw std::bad_alloc();
        kinds.push_back(kind);
        return operands.close();
    }
    // Closes a network's factors, and adds its entries. Returns the first of those.
    u32 close(std::shared_ptr<const Network> network) {
        const u32 node = close(Kind::network);
        for (u64 i = network->entries.items.size(); i--; close(Kind::entry)) operands.items.push_back(2 * node);
        networks[node] = std::move(network);
        return node + 1;
    }
    template <class Rename>
    u32 copy(const Graph &other, u32 node, Rename rename) {
        const bool refers = other.references(node).size();
        for (u32 operand : other.operands[node]) operands.items.push_back(refers ? rename(operand) : operand);
        return close(other.kinds[node]);
    }
    Span<const Ref> references(u32 node) const {
        return kinds[node] >= Kind::inverse ? operands[node] : Span<const Ref>{nullptr, nullptr};
    }
    u64 products(u32 node) const { return kinds[node] == Kind::network ? networks.at(node)->products() : references(node).size() / 2; }
    i64 integer(u32 node) const { return i64(u64(operands[node].first[1]) << 32 | operands[node].first[0]); }
};

}  // namespace ibpred
