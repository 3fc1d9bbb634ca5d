#include "program.hpp"

namespace ibpred {

Program::Program(const Graph &whole, const std::vector<Ref> &wanted) {
    std::vector<bool> needed(whole.size());
    for (Ref output : wanted) needed[output >> 1] = true;
    for (u32 node = whole.size(); node--;)
        if (needed[node])
            for (Ref a : whole.references(node)) needed[a >> 1] = true;

    std::vector<u32> renamed(whole.size());
    auto rename = [&](Ref a) { return 2 * renamed[a >> 1] + (a & 1); };
    for (u32 node = 0; node < whole.size(); node++) {
        if (!needed[node]) continue;
        bool refers = whole.references(node).size();
        for (u32 operand : whole.operands[node]) graph.operands.items.push_back(refers ? rename(operand) : operand);
        renamed[node] = graph.close(whole.kinds[node]);
    }
    graph.inputs = whole.inputs;
    for (Ref output : wanted) outputs.push_back(rename(output));
}

u64 Program::multiplications() const {
    u64 count = 0;
    for (u32 node = 0; node < graph.size(); node++) count += graph.references(node).size() / 2;
    return count;
}

// Little-endian 32-bit words: version, inputs, nodes, outputs; each node's kind, length and operands; the outputs.
constexpr u32 FORMAT = 1;

std::string Program::bytes() const {
    std::string data;
    auto put = [&](u32 word) {
        for (int shift = 0; shift < 32; shift += 8) data.push_back(char(word >> shift));
    };
    for (u32 word : {FORMAT, graph.inputs, graph.size(), u32(outputs.size())}) put(word);
    for (u32 node = 0; node < graph.size(); node++) {
        put(u32(graph.kinds[node]));
        put(graph.operands[node].size());
        for (u32 operand : graph.operands[node]) put(operand);
    }
    for (Ref output : outputs) put(output);
    return data;
}

Program::Program(const std::string &data) {
    std::size_t position = 0;
    auto require = [](bool holds) {
        if (!holds) throw std::invalid_argument("not a well-formed program");
    };
    auto get = [&] {
        require(position + 4 <= data.size());
        u32 word = 0;
        for (int shift = 0; shift < 32; shift += 8) word |= u32(std::uint8_t(data[position++])) << shift;
        return word;
    };
    require(get() == FORMAT);
    graph.inputs = get();
    u32 nodes = get(), count = get();
    for (u32 node = 0; node < nodes; node++) {
        u32 code = get(), length = get();
        require(code <= u32(Kind::dot));
        Kind kind = Kind(code);
        require(kind == Kind::dot ? length && length % 2 == 0 : length == (kind == Kind::integer ? 2u : 1u));
        while (length--) graph.operands.items.push_back(get());
        graph.close(kind);
        if (kind == Kind::input) require(*graph.operands[node].first < graph.inputs);
        for (Ref a : graph.references(node)) require(a >> 1 < node);
    }
    while (count--) {
        outputs.push_back(get());
        require(outputs.back() >> 1 < nodes);
    }
    require(position == data.size());
}

}  // namespace ibpred
