#include "tape/network.hpp"

namespace ibpred {

Network::Plan Network::plan(bool in_parts) const {
    Plan result{{0}, {}, std::vector<u32>(children.size())};
    for (u32 cut : cuts)
        if (in_parts && cut > result.starts.back() && cut < children.size()) result.starts.push_back(cut);
    result.needs.resize(result.starts.size());
    result.starts.push_back(children.size());
    std::vector<u32> part_of(children.size()), needed_by(result.needs.size(), NONE);
    for (u32 part = 0; part < result.needs.size(); part++)
        for (u32 first = result.starts[part], node = first; node < result.starts[part + 1]; node++) {
            part_of[node] = part;
            for (u32 child : children[node])
                if (std::exchange(result.last_use[child], node) < first && child < first && std::exchange(needed_by[part_of[child]], part) != part)
                    result.needs[part].push_back(part_of[child]);
        }
    for (u32 sink : sinks) result.last_use[sink] = NONE;
    return result;
}

// Nodes keep their numbers. Those that are not on a way from a wanted source to a wanted sink lose their edges.
Network Network::restricted(const std::vector<bool> &wanted, Buffer<u32> &factors) const {
    Network part;
    part.cuts = cuts;
    std::vector<u32> numbers(sources.size(), NONE);
    std::vector<char> reached(children.size()), needed(children.size());
    for (u32 sink = 0, entry = 0; sink < sinks.size(); sink++) {
        for (u32 source : entries[sink]) {
            if (!wanted[entry++]) continue;
            if (numbers[source] == NONE) numbers[source] = part.sources.size(), part.sources.push_back(sources[source]);
            part.entries.items.push_back(numbers[source]);
            reached[sources[source]] = needed[sinks[sink]] = true;
        }
        if (part.entries.items.size() > part.entries.starts.back()) part.entries.close(), part.sinks.push_back(sinks[sink]);
    }
    for (u32 node = children.size(); node--;)
        if (needed[node])
            for (u32 child : children[node]) needed[child] = true;
    u64 kept = 0;
    for (u32 node = 0; node < children.size(); part.children.close(), node++)
        for (u64 edge = children.starts[node]; needed[node] && edge < children.starts[node + 1]; edge++)
            if (u32 child = children.items[edge]; reached[child]) {
                reached[node] = true;
                part.children.items.push_back(child);
                factors[kept++] = factors[edge];
            }
    factors.resize(kept);
    for (u64 each : cancelled)
        if (u32 node = each >> 32, source = numbers[u32(each)]; needed[node] && source != NONE) part.cancelled.push_back(place(node, source));
    std::sort(part.cancelled.begin(), part.cancelled.end());
    return part;
}

}  // namespace ibpred
