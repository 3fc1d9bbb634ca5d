// The part of a graph that some outputs need.
#pragma once
#include <string>
#include <string_view>

#include "tape/graph.hpp"

namespace ibpred {

struct Excerpt {
    Graph graph;
    std::vector<Ref> outputs;

    Excerpt() = default;
    Excerpt(const Graph &whole, const std::vector<Ref> &wanted);
    // The same functions without networks.
    Excerpt multiplied_out() &&;

    // As --work-dir stores it. Throws std::invalid_argument for bytes that are not well formed.
    explicit Excerpt(std::string_view bytes);
    std::string bytes() const;
};

}  // namespace ibpred
