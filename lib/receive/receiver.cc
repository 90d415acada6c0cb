// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/receiver.h>

#include "dsp/arguments.h"
#include "receive/equalizer_driver.h"
#include "receive/symbol_quality.h"
#include "receive/symbol_selector.h"
#include "simd/flush_denormals.h"

namespace gr::ortho
{

void receiver_layout::validate() const
{
    validate_each(*this);
    require(num_taps_forward > 2 * lookahead, "num_taps_forward", num_taps_forward, "more than ",
            2 * lookahead, ", twice lookahead, to reach back to the symbol that is decided");
    if (modulation == "offset") {
        for (const auto point : constellation) {
            require(std::min(std::abs(point.real()), std::abs(point.imag())) >
                        1e-3 * std::abs(point),
                    "a point of constellation", point,
                    "off both axes, as 1+1j is, for offset modulation");
        }
    }
}

namespace kernel
{
namespace
{

constexpr std::int64_t frame = front_frame::length;
// From the newest sample to the newest symbol that the equalizer can have, with room for the
// clock's offset.
constexpr std::int64_t front_delay =
    clock_recovery::lookahead + clock_recovery::frame + carrier_recovery::lookahead + 3 * frame;
// After so many frames of a signal with no lock, something is wrong.
constexpr std::int64_t patience = 160;
constexpr double unmistakable_snr = 11; // dB

const receiver_layout& checked(const receiver_layout& layout)
{
    layout.validate();
    return layout;
}

} // namespace

struct receiver::parts {
    explicit parts(const receiver_layout& given)
        : layout(checked(given)), driver(layout),
          store(layout.num_inputs, layout.sps, layout.rolloff, front_delay + 4 * frame),
          clock(layout.num_inputs, layout.modulation == "offset",
                front_delay + driver.max_delay() + 4 * frame),
          carrier(layout), selector(layout), quality(layout.constellation)
    {
    }

    /// Does the next piece of work. Returns false if that needs more samples.
    bool step(bool adapt);
    std::size_t give(const outputs& out, std::size_t made, std::size_t room);
    void open_frame();
    void start_stream();

    receiver_layout layout;
    equalizer_driver driver;
    sample_store store;
    clock_recovery clock;
    carrier_recovery carrier;
    symbol_selector selector;
    symbol_quality quality;

    std::uint64_t taken = 0;
    std::int64_t given = 0;    // symbols
    std::optional<double> end; // of the stream, in time, while it is flushed
    std::uint64_t earlier_bad_samples = 0;
    equalizer_driver::frame_record reading;
    std::int64_t unlocked_frames = 0; // that had some power
    std::int64_t clocked_frames = 0;  // among those
};

bool receiver::parts::step(bool adapt)
{
    const std::optional<double> residue = driver.residue();
    if (carrier.is_ready()) {
        driver.take(carrier.next(store, clock, residue, driver.is_sure(), driver.samples()), adapt);
        return true;
    }
    if (store.missing(clock.needs()) > 0) {
        return false;
    }
    carrier.survey(store, clock.needs(), residue.has_value());
    clock.advance(store, carrier.frequency(), residue.has_value());
    carrier.measure(store, clock);
    return true;
}

void receiver::parts::open_frame()
{
    selector.select(driver, given);
    // The zeros that push the last symbols out say nothing about the signal.
    if (end && given > 0 && clock.time_of(given + frame - 1) + frame > *end) {
        return;
    }
    const auto& [soft, decisions] = selector.chosen();
    quality.measure(soft.data(), decisions.data(), frame);
    reading = driver.record(given / frame);
    // At a wrong rate the equalizer can make a rough constellation of a signal that has none.
    reading.is_locked =
        reading.is_locked && (reading.front.clock.is_found || quality.snr() > unmistakable_snr);
    unlocked_frames = reading.is_locked ? 0 : unlocked_frames + (soft[0] != sample{} ? 1 : 0);
    clocked_frames =
        reading.is_locked ? 0 : clocked_frames + (reading.front.clock.is_found ? 1 : 0);
}

// Returns the new number of outputs that are made.
std::size_t receiver::parts::give(const outputs& out, std::size_t made, std::size_t room)
{
    while (made < room && given < driver.settled()) {
        const std::int64_t at = given % frame;
        auto n = static_cast<std::int64_t>(std::min<std::size_t>(frame - at, room - made));
        while (end && n > 0 && clock.time_of(given + n - 1) >= *end) {
            --n;
        }
        if (n == 0) {
            break;
        }
        if (at == 0) {
            open_frame();
        }
        const auto& [soft, decisions] = selector.chosen();
        if (out.soft != nullptr) {
            std::copy_n(soft.begin() + at, n, out.soft + made);
        }
        if (out.decision != nullptr) {
            std::copy_n(decisions.begin() + at, n, out.decision + made);
        }
        for (std::int64_t k = 0; out.llr != nullptr && k < n; ++k) {
            quality.write_odds(soft.at(at + k), out.llr + (made + k) * quality.bits());
        }
        for (std::int64_t k = 0; out.position != nullptr && k < n; ++k) {
            out.position[made + k] = clock.time_of(given + k) * layout.sps;
        }
        made += n;
        given += n;
    }
    return made;
}

void receiver::parts::start_stream()
{
    earlier_bad_samples += store.bad_samples();
    driver.reset();
    store.clear();
    clock.reset();
    carrier.reset();
    selector.reset();
    taken = given = 0;
    end.reset();
}

receiver::receiver(const receiver_layout& layout) : d_parts(std::make_unique<parts>(layout)) {}

receiver::receiver(const receiver& other)
    : adaptive(other), d_parts(std::make_unique<parts>(*other.d_parts))
{
}

receiver::~receiver() = default;

receiver::progress receiver::process(const sample* const* in, std::size_t n, const outputs& out,
                                     std::size_t room)
{
    const simd::flush_denormals flushing;
    parts& p = *d_parts;
    if (p.end && n > 0) {
        p.start_stream();
    }
    progress done{0, 0};
    while ((done.produced = p.give(out, done.produced, room)) < room && !p.end) {
        if (p.step(adapt())) {
            continue;
        }
        const std::size_t count = std::min(n - done.consumed, p.store.missing(p.clock.needs()));
        if (count == 0) {
            break;
        }
        p.store.push(in, done.consumed, count);
        done.consumed += count;
        p.taken += count;
    }
    return done;
}

std::size_t receiver::flush(const outputs& out, std::size_t room)
{
    const simd::flush_denormals flushing;
    parts& p = *d_parts;
    if (p.taken == 0) {
        return 0;
    }
    p.end = (static_cast<double>(p.taken) - 0.5) / p.layout.sps;
    std::size_t made = 0;
    while ((made = p.give(out, made, room)) < room && p.given == p.driver.settled()) {
        if (!p.step(adapt())) {
            p.store.push(nullptr, 0, p.store.missing(p.clock.needs()));
        }
    }
    return made;
}

bool receiver::has_symbols() const
{
    const parts& p = *d_parts;
    return !p.end && (p.given < p.driver.settled() || p.carrier.is_ready());
}

std::uint64_t receiver::taken() const { return d_parts->end ? 0 : d_parts->taken; }
const receiver_layout& receiver::layout() const { return d_parts->layout; }
std::size_t receiver::bits_per_symbol() const { return d_parts->quality.bits(); }
std::size_t receiver::max_delay() const { return front_delay + d_parts->driver.max_delay(); }
bool receiver::is_locked() const { return d_parts->reading.is_locked; }
double receiver::snr() const { return d_parts->quality.snr(); }
double receiver::carrier_offset() const { return d_parts->reading.carrier_offset; }
double receiver::clock_offset() const { return 1e6 * d_parts->reading.front.clock.offset; }
std::size_t receiver::num_inputs() const { return d_parts->layout.num_inputs; }
std::uint64_t receiver::restarts() const { return d_parts->driver.equalizer().restarts(); }

std::uint64_t receiver::bad_samples() const
{
    return d_parts->earlier_bad_samples + d_parts->store.bad_samples();
}

void receiver::reset()
{
    parts& p = *d_parts;
    p.start_stream();
    p.quality.reset();
    p.reading = {};
    p.earlier_bad_samples = p.unlocked_frames = p.clocked_frames = 0;
}

std::vector<std::size_t> receiver::dead_inputs() const
{
    std::vector<std::size_t> dead;
    for (std::size_t input = 0; input < num_inputs(); ++input) {
        if (d_parts->clock.dead_inputs()[input]) {
            dead.push_back(input);
        }
    }
    return dead;
}

std::vector<notice> receiver::notices() const
{
    const parts& p = *d_parts;
    if (p.unlocked_frames < patience) {
        return {};
    }
    if (p.clocked_frames < patience / 2) {
        return {{"no symbol clock",
                 text("no symbol clock within 1% of sps ", p.layout.sps,
                      " so far: if a signal is there, check sps, modulation and the tuning")}};
    }
    if (!p.layout.training_sequence.empty() && !p.driver.has_found_preamble()) {
        return {{"no preamble", "there are symbols, but training_sequence is not among them: check "
                                "it and the order of I and Q, or leave it empty to start blind"}};
    }
    return {{"no lock",
             "there are symbols, but they do not fit the constellation: check it and "
             "modulation; long echoes need more taps, and a weak signal a better antenna"}};
}

} // namespace kernel
} // namespace gr::ortho
