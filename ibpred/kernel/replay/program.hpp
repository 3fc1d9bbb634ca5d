// The replay of an excerpt at many points.
#pragma once
#include <memory>
#include <mutex>
#include <optional>

#include "tape/excerpt.hpp"

namespace ibpred {

// Instructions on numbered slots: a destination, a count, and that many pairs of operands to multiply and add.
// The first of a pair is a slot; the second is twice a slot, plus 1 to subtract. Count 0 has one pair, and inverts its second.
struct Schedule {
    // What is the same at all points; what does not depend on the swept input; and the rest.
    enum Phase : std::uint8_t { constant, steady, sweep };
    static constexpr int PADDING = 48;  // words after the last instruction, for looking ahead
    std::vector<u32> code[3];
    u32 swept = 0;  // the input that the fewest products depend on
    std::vector<std::pair<u32, i64>> integers;
    std::vector<std::pair<u32, u32>> inputs;  // slot and number
    std::vector<Ref> outputs;                 // of slots
    u32 slots = 0;

    Schedule(const Graph &graph, const std::vector<Ref> &outputs);
};

// The outputs at one point, straight from a tape, or nothing if that divides by zero. For a single point this is
// quicker than making a Program, and takes a fraction of the memory.
std::optional<std::vector<u64>> evaluate(const Graph &graph, const std::vector<Ref> &outputs, u64 prime, const std::vector<u64> &inputs,
                                         int jobs = 1);

// For each output of a graph without networks its limit along a line towards a point, or nothing for a pole.
// Nothing at all if a divisor seems to vanish on the whole line.
using Limits = std::vector<std::optional<u64>>;
std::optional<Limits> limits(const Graph &graph, const std::vector<Ref> &outputs, u64 prime, const std::vector<u64> &base,
                             const std::vector<u64> &direction);

// An excerpt without networks.
class Program : public Excerpt {
public:
    explicit Program(Excerpt excerpt) : Excerpt(std::move(excerpt).multiplied_out()) {}
    u64 multiplications() const;

    // Returns the points that divided by zero.
    std::vector<u64> run(u64 prime, const u64 *points, u64 count, u64 *values, bool portable) const;

private:
    mutable std::once_flag scheduled_;
    mutable std::unique_ptr<Schedule> schedule_;
};

}  // namespace ibpred
