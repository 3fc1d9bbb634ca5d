// Runs a schedule on several points at once: with AVX-512 IFMA, in doubles with AVX2, or in portable integers.
#include <algorithm>
#include <numeric>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "replay/lanes.hpp"
#include "replay/program.hpp"

namespace ibpred {
namespace {

// Inverts all lanes for the price of one, and returns those that were zero as a bit mask.
template <int WIDTH>
u32 invert_lanes(const Field &field, u64 (&lanes)[WIDTH]) {
    u32 zeros = 0;
    u64 before[WIDTH], product = field.one;
    for (int i = 0; i < WIDTH; i++) {
        if (!lanes[i]) zeros |= 1u << i, lanes[i] = field.one;
        before[i] = product;
        product = field.mul(product, lanes[i]);
    }
    product = field.inv(product);
    for (int i = WIDTH; i--;) product = field.mul(product, std::exchange(lanes[i], field.mul(product, before[i])));
    return zeros;
}

// The slots of a large program lie beyond the caches, and waiting for them would take half of the time.
constexpr std::size_t CACHED_BYTES = 1 << 20;

template <class Slot>
inline __attribute__((always_inline)) void prefetch(const Slot *slots, const u32 *at) {
    // The pair ahead may be a destination and a count, so the second address need not be a slot's.
    const std::uintptr_t first = reinterpret_cast<std::uintptr_t>(slots), a = first + sizeof(Slot) * at[Schedule::PADDING - 2],
                         b = first + sizeof(Slot) * (at[Schedule::PADDING - 1] >> 1);
    __builtin_prefetch(reinterpret_cast<void *>(a)), __builtin_prefetch(reinterpret_cast<void *>(b));
    if (sizeof(Slot) > 64) __builtin_prefetch(reinterpret_cast<void *>(a + 64)), __builtin_prefetch(reinterpret_cast<void *>(b + 64));
}

// Kept between calls: touching fresh pages would cost as much as a batch. Large pages make addresses cheaper to look up.
void *thread_memory(std::size_t bytes) {
    constexpr std::size_t LARGE_PAGE = 2 << 20;
    static thread_local std::unique_ptr<void, decltype(&std::free)> memory(nullptr, &std::free);
    static thread_local std::size_t size = 0;
    if (size >= bytes) return memory.get();
    const std::size_t unit = bytes < LARGE_PAGE ? 64 : LARGE_PAGE, rounded = (bytes + unit - 1) / unit * unit;
    memory.reset(), size = 0;
    memory.reset(std::aligned_alloc(unit, rounded));
    if (!memory) throw std::bad_alloc();
    size = rounded;
#ifdef MADV_HUGEPAGE
    if (unit == LARGE_PAGE) madvise(memory.get(), size, MADV_HUGEPAGE);
#endif
    return memory.get();
}

struct Portable {
    static constexpr int WIDTH = 4;
    struct Slot {
        u64 lanes[WIDTH];
    };
    Field field;

    u64 encode(u64 plain) const { return field.from(plain); }
    u64 decode(u64 lane, bool negative) const { return field.plain(negative ? field.neg(lane) : lane); }

    template <bool LARGE>
    u32 execute(const std::vector<u32> &code, Slot *slots) const {
        const Field f = field;
        u32 failed = 0;
        for (const u32 *at = code.data(), *end = at + code.size() - Schedule::PADDING; at != end;) {
            if (LARGE) prefetch(slots, at);
            u32 destination = *at++, count = *at++;
            Slot sum{};
            if (!count) {
                sum = slots[at[1] >> 1];
                if (at[1] & 1)
                    for (u64 &lane : sum.lanes) lane = f.neg(lane);
                failed |= invert_lanes(f, sum.lanes);
                at += 2;
            }
            for (; count--; at += 2) {
                if (LARGE) prefetch(slots, at);
                const Slot &a = slots[at[0]], &b = slots[at[1] >> 1];
                u64 negative = -u64(at[1] & 1);
                for (int i = 0; i < WIDTH; i++) {
                    u64 factor = (b.lanes[i] ^ negative) + ((f.prime + 1) & negative);
                    sum.lanes[i] = f.add(sum.lanes[i], f.mul(a.lanes[i], factor));
                }
            }
            slots[destination] = sum;
        }
        return failed;
    }
};

#ifdef IBPRED_VECTOR
struct Vectorised {
    static constexpr int WIDTH = 16;
    struct alignas(64) Slot {
        double lanes[WIDTH];
    };
    Field field;

    double encode(u64 plain) const { return to_double(plain, field.prime); }
    u64 decode(double lane, bool negative) const { return from_double(negative ? -lane : lane, field.prime); }

    u32 invert(const Slot &source, bool negative, Slot &destination) const {
        u64 lanes[WIDTH];
        for (int i = 0; i < WIDTH; i++) lanes[i] = field.from(decode(source.lanes[i], negative));
        u32 zeros = invert_lanes(field, lanes);
        for (int i = 0; i < WIDTH; i++) destination.lanes[i] = encode(field.plain(lanes[i]));
        return zeros;
    }

    template <bool LARGE>
    IBPRED_VECTOR u32 execute(const std::vector<u32> &code, Slot *slots) const {
        const VectorField f(field.prime);
        static const double signs[2] = {0.0, -0.0};
        u32 failed = 0;
        for (const u32 *at = code.data(), *end = at + code.size() - Schedule::PADDING; at != end;) {
            if (LARGE) prefetch(slots, at);
            u32 destination = *at++, count = *at++;
            if (!count) {
                failed |= invert(slots[at[1] >> 1], at[1] & 1, slots[destination]);
                at += 2;
                continue;
            }
            // Not an array, which compilers would keep in memory.
            __m256d r0 = _mm256_setzero_pd(), r1 = r0, r2 = r0, r3 = r0;
            while (count) {
                u32 terms = std::min<u32>(count, VectorField::SAFE_TERMS);
                auto s0 = f.start(r0), s1 = f.start(r1), s2 = f.start(r2), s3 = f.start(r3);
                for (count -= terms; terms--; at += 2) {
                    if (LARGE) prefetch(slots, at);
                    const double *a = slots[at[0]].lanes, *b = slots[at[1] >> 1].lanes;
                    const __m256d sign = _mm256_broadcast_sd(signs + (at[1] & 1));
                    f.add_product(s0, _mm256_load_pd(a), _mm256_xor_pd(_mm256_load_pd(b), sign));
                    f.add_product(s1, _mm256_load_pd(a + 4), _mm256_xor_pd(_mm256_load_pd(b + 4), sign));
                    f.add_product(s2, _mm256_load_pd(a + 8), _mm256_xor_pd(_mm256_load_pd(b + 8), sign));
                    f.add_product(s3, _mm256_load_pd(a + 12), _mm256_xor_pd(_mm256_load_pd(b + 12), sign));
                }
                r0 = f.reduce(s0), r1 = f.reduce(s1), r2 = f.reduce(s2), r3 = f.reduce(s3);
            }
            double *result = slots[destination].lanes;
            _mm256_store_pd(result, r0), _mm256_store_pd(result + 4, r1);
            _mm256_store_pd(result + 8, r2), _mm256_store_pd(result + 12, r3);
        }
        return failed;
    }
};

struct Ifma {
    static constexpr int WIDTH = 16, REGISTERS = WIDTH / 8;
    struct alignas(64) Slot {
        u64 lanes[WIDTH];
    };
    Field field;
    // Field's radix is 2^64 and that of the lanes 2^52. Its products with these convert.
    u64 to_lane = field.from(u64(1) << 52), squared_radix = field.mul(to_lane, u64(1) << 52);
    static constexpr u64 FROM_LANE = 1 << 12;

    u64 encode(u64 plain) const { return field.mul(plain, to_lane); }
    u64 decode(u64 lane, bool negative) const { return field.mul(negative ? field.prime - lane : lane, FROM_LANE); }

    u32 invert(const Slot &source, bool negative, Slot &destination) const {
        u64 lanes[WIDTH];
        for (int i = 0; i < WIDTH; i++) lanes[i] = field.from(negative ? field.neg(source.lanes[i]) : source.lanes[i]);
        u32 zeros = invert_lanes(field, lanes);
        for (int i = 0; i < WIDTH; i++) destination.lanes[i] = field.mul(lanes[i], squared_radix);
        return zeros;
    }

    template <bool LARGE>
    IBPRED_IFMA u32 execute(const std::vector<u32> &code, Slot *slots) const {
        const IfmaField f(field);
        u32 failed = 0;
        for (const u32 *at = code.data(), *end = at + code.size() - Schedule::PADDING; at != end;) {
            if (LARGE) prefetch(slots, at);
            u32 destination = *at++, count = *at++;
            if (!count) {
                failed |= invert(slots[at[1] >> 1], at[1] & 1, slots[destination]);
                at += 2;
                continue;
            }
            IfmaField::Sum sum[REGISTERS] = {};
            while (count) {
                u32 terms = std::min<u32>(count, IfmaField::SAFE_TERMS);
                for (count -= terms; terms--; at += 2) {
                    if (LARGE) prefetch(slots, at);
                    const u64 *a = slots[at[0]].lanes, *b = slots[at[1] >> 1].lanes;
                    const __mmask8 negative = -(at[1] & 1);
#pragma GCC unroll 4
                    for (int i = 0; i < REGISTERS; i++) {
                        const __m512i factor = _mm512_load_si512(b + 8 * i);
                        f.add_product(sum[i], _mm512_load_si512(a + 8 * i), _mm512_mask_sub_epi64(factor, negative, f.prime, factor));
                    }
                }
#pragma GCC unroll 4
                for (int i = 0; i < REGISTERS; i++) f.carry(sum[i]);
            }
#pragma GCC unroll 4
            for (int i = 0; i < REGISTERS; i++) _mm512_store_si512(slots[destination].lanes + 8 * i, f.reduce(sum[i]));
        }
        return failed;
    }
};
#endif

// Points that differ in the swept input alone, as pieces of `order`, the longest first. Each gets a lane.
struct Sweeps {
    std::vector<u64> order;
    std::vector<Span<const u64>> pieces;

    Sweeps(const Schedule &schedule, u32 inputs, const u64 *points, u64 count, u64 width) : order(count) {
        auto before = [&](u64 a, u64 b) {
            for (u32 i = 0; i < inputs; i++)
                if (u64 x = points[a * inputs + i], y = points[b * inputs + i]; i != schedule.swept && x != y) return x < y;
            return false;
        };
        std::iota(order.begin(), order.end(), 0);
        std::stable_sort(order.begin(), order.end(), before);
        std::vector<Span<const u64>> lines;
        for (const u64 &point : order) {
            if (lines.empty() || before(*lines.back().first, point)) lines.push_back({&point, &point});
            lines.back().last++;
        }
        // Long pieces save steady work, and short ones fill the lanes.
        u64 least = ~u64(0), longest = 0;
        for (auto line : lines) longest = std::max<u64>(longest, line.size());
        for (u64 length = longest; length; length = length > 1 ? (length + 1) / 2 : 0) {
            auto cut = split(lines, length);
            u64 cost = 0;
            for (u64 i = 0; i < cut.size(); i += width)
                cost += schedule.code[Schedule::steady].size() + cut[i].size() * (schedule.code[Schedule::sweep].size() + 1);
            if (cost < least) least = cost, pieces = std::move(cut);
        }
    }

    static std::vector<Span<const u64>> split(const std::vector<Span<const u64>> &lines, u64 length) {
        std::vector<Span<const u64>> cut;
        for (auto line : lines)
            for (u64 i = 0; i < line.size(); i += length) cut.push_back({line.first + i, line.first + std::min<u64>(i + length, line.size())});
        std::stable_sort(cut.begin(), cut.end(), [](auto a, auto b) { return a.size() > b.size(); });
        return cut;
    }
};

template <class Machine>
std::vector<u64> replay(const Machine &machine, const Schedule &schedule, u32 inputs, const u64 *points, u64 count,
                        u64 *values) {
    constexpr u64 WIDTH = Machine::WIDTH;
    const std::size_t bytes = schedule.slots * sizeof(typename Machine::Slot);
    auto *slots = static_cast<typename Machine::Slot *>(thread_memory(bytes));
    const Field &field = machine.field;
    for (auto [slot, n] : schedule.integers) std::fill_n(slots[slot].lanes, WIDTH, machine.encode(field.plain(field.from_signed(n))));

    u64 work = 0;
    auto execute = [&](Schedule::Phase phase) {
        if ((work += schedule.code[phase].size() + schedule.outputs.size()) > 20'000'000) work = 0, check_interrupt();
        const auto &code = schedule.code[phase];
        return bytes > CACHED_BYTES ? machine.template execute<true>(code, slots) : machine.template execute<false>(code, slots);
    };
    const u32 always_failing = execute(Schedule::constant);
    const u64 outputs = schedule.outputs.size();
    const Sweeps sweeps(schedule, inputs, points, count, WIDTH);
    std::vector<u64> failures;
    for (u64 first = 0; first < sweeps.pieces.size(); first += WIDTH) {
        const auto *pieces = &sweeps.pieces[first];
        u64 lanes = std::min(WIDTH, sweeps.pieces.size() - first), point[WIDTH];
        for (u64 step = 0, failing = 0; step < pieces[0].size(); step++) {
            while (pieces[lanes - 1].size() <= step) lanes--;
            for (u64 i = 0; i < WIDTH; i++) point[i] = pieces[i < lanes ? i : 0].first[step];
            for (auto [slot, number] : schedule.inputs)
                for (u64 i = 0; i < WIDTH; i++) slots[slot].lanes[i] = machine.encode(points[point[i] * inputs + number] % field.prime);
            if (step == 0) failing = always_failing | execute(Schedule::steady);
            u32 failed = failing | execute(Schedule::sweep);
            for (u64 k = 0; k < outputs; k++) {
                Ref output = schedule.outputs[k];
                for (u64 i = 0; i < lanes; i++) values[point[i] * outputs + k] = machine.decode(slots[output >> 1].lanes[i], output & 1);
            }
            for (u64 i = 0; i < lanes; i++)
                if (failed >> i & 1) failures.push_back(point[i]);
        }
    }
    std::sort(failures.begin(), failures.end());
    return failures;
}

}  // namespace

std::vector<u64> Program::run(u64 prime, const u64 *points, u64 count, u64 *values, [[maybe_unused]] bool portable) const {
    Field field(prime);
    std::call_once(scheduled_, [&] { schedule_ = std::make_unique<Schedule>(graph, outputs); });
#ifdef IBPRED_VECTOR
    if (!portable && has_ifma_path(prime)) return replay(Ifma{field}, *schedule_, graph.inputs, points, count, values);
    if (!portable && has_vector_path(prime)) return replay(Vectorised{field}, *schedule_, graph.inputs, points, count, values);
#endif
    return replay(Portable{field}, *schedule_, graph.inputs, points, count, values);
}

}  // namespace ibpred
