// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <memory>

namespace gr::ortho
{

struct ORTHO_API receiver_layout {
    std::vector<std::complex<double>> constellation;
    double sps = 2;
    long num_inputs = 1;
    std::vector<std::complex<double>> training_sequence;
    std::string modulation = "plain";
    double rolloff = 0.4;
    long num_taps_forward = 14;
    long num_taps_feedback = 6;
    long lookahead = 4;
    std::optional<double> forgetting;
    long frame_length = 0;
    long replay = 4096;

    setting_list describe()
    {
        return {
            setting("constellation", &constellation,
                    "A digital.constellation or a list of points, whose scale the output has."),
            setting("sps", &sps, "Samples for each symbol, which need not be a whole number.")
                .within(2, 4096),
            setting("num_inputs", &num_inputs, "The number of antennas.").within(1, 8),
            setting("training_sequence", &training_sequence,
                    "The symbols that begin a burst, with NaN (or 0, unless that is a point) for "
                    "an unknown one; with none it starts blind."),
            setting("modulation", &modulation,
                    "offset is for a Q rail that is half a symbol late, as in OQPSK; pi/4 is for "
                    "points that turn by 45 degrees at each symbol, as in pi/4-DQPSK.")
                .one_of({"plain", "offset", "pi/4"}),
            setting("rolloff", &rolloff,
                    "Of its root-raised-cosine filter; the equalizer makes up for another pulse.")
                .within(0.1, 1),
            setting(
                "num_taps_forward", &num_taps_forward,
                "The length of the equalizer's filter for each antenna, more than twice lookahead.")
                .in("half symbols")
                .within(1, 512),
            setting("num_taps_feedback", &num_taps_feedback,
                    "How many past decisions are fed back.")
                .in("symbols")
                .within(0, 512),
            setting("lookahead", &lookahead,
                    "How far the equalizer sees past the symbol that it decides.")
                .in("symbols")
                .within(0, 128),
            setting("forgetting", &forgetting,
                    "The equalizer's past fades by this factor at each symbol; None suits it to "
                    "the channel.")
                .within(0.5, 1),
            setting("frame_length", &frame_length,
                    "The training sequence recurs with this period; 0 for never.")
                .in("symbols")
                .within(0, 1e15),
            setting(
                "replay", &replay,
                "While it is not locked, it holds back so much, to go over it again once it is.")
                .in("symbols")
                .within(0, 65536),
        };
    }
    void validate() const;
};

namespace kernel
{

/// Samples in, one soft symbol out for each one sent: a matched filter, clock and carrier recovery,
/// and a lattice_dfe.
class ORTHO_API receiver final : public adaptive
{
public:
    using sample = std::complex<float>;

    /// Any of them may be null.
    struct outputs {
        sample* soft;
        sample* decision;
        /// bits_per_symbol() for each symbol: log(P(1) / P(0)) for the bits of the point's index,
        /// the highest first.
        float* llr;
        double* position; ///< of the symbol's middle, in input samples from the start of the stream
    };

    struct progress {
        std::size_t consumed;
        std::size_t produced;
    };

    explicit receiver(const receiver_layout& layout);
    receiver(const receiver& other);
    ~receiver() override;

    /// Takes up to n samples of each input, and gives up to `room` symbols. It stops when it has
    /// used up either.
    progress process(const sample* const* in, std::size_t n, const outputs& out, std::size_t room);
    /// At the end of a stream, gives up to `room` of the symbols that are held back. Once it has
    /// given fewer than `room`, there are no more, and further samples begin a new stream.
    std::size_t flush(const outputs& out, std::size_t room);
    /// Whether process() would give a symbol with no more samples.
    bool has_symbols() const;
    /// Samples taken since the stream began.
    std::uint64_t taken() const;

    const receiver_layout& layout() const;
    std::size_t bits_per_symbol() const;
    /// The most symbols that are held back.
    std::size_t max_delay() const;

    /// These four describe the last symbol that was given.
    bool is_locked() const;
    /// Of the soft symbols, in dB.
    double snr() const;
    /// In radians a symbol.
    double carrier_offset() const;
    /// By how many parts in a million the symbols come faster than `sps` says.
    double clock_offset() const;

    void reset() override;
    std::size_t num_inputs() const override;
    std::uint64_t bad_samples() const override;
    std::uint64_t restarts() const override;
    std::vector<std::size_t> dead_inputs() const override;
    std::vector<notice> notices() const override;

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace kernel
} // namespace gr::ortho
