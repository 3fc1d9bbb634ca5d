#include "tape/substitute.hpp"

namespace ibpred {

std::vector<Ref> substituted(Tape &tape, std::vector<Ref> outputs, const std::vector<Product> &replacements) {
    outputs = tape.without_networks(outputs);
    const Graph &graph = tape.graph();
    const u32 size = graph.size();
    std::vector<bool> needed(size);
    for (Ref output : outputs) needed[output >> 1] = true;
    for (u32 node = size; node--;)
        if (needed[node])
            for (Ref operand : graph.references(node)) needed[operand >> 1] = true;

    std::vector<Ref> images(size);
    for (u32 node = 0; node < size; node++) images[node] = 2 * node;
    for (auto [input, value] : replacements) {
        if (graph.kinds[input >> 1] != Kind::input) throw std::invalid_argument("only inputs can be replaced");
        images[input >> 1] = input & 1 ? negate(value) : value;
    }
    std::vector<Ref> operands;
    std::vector<Product> products;
    for (u32 node = 0; node < size; node++) {
        if (node % 65536 == 0) check_interrupt();
        if (!needed[node]) continue;
        operands.clear();
        bool changed = false;
        for (Ref operand : graph.references(node)) {
            operands.push_back(renamed(images, operand));
            changed |= operands.back() != operand;
        }
        if (!changed) continue;
        if (graph.kinds[node] == Kind::inverse) {
            images[node] = tape.inverse(operands[0]);
            continue;
        }
        products.clear();
        for (u32 i = 0; i < operands.size(); i += 2) products.push_back({operands[i], operands[i + 1]});
        images[node] = tape.dot(products);
    }
    for (Ref &output : outputs) output = tape.shared(renamed(images, output));
    return outputs;
}

}  // namespace ibpred
