// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <limits>
#include <optional>

namespace gr::ortho
{

struct ORTHO_API dfe_layout {
    std::vector<std::complex<double>> constellation;
    long num_inputs = 1;
    long sps = 2;
    long num_taps_forward = 10;
    long num_taps_feedback = 10;
    long lookahead = 3;
    bool widely_linear = false;

    setting_list describe()
    {
        return {
            setting("constellation", &constellation,
                    "A digital.constellation or a list of points, whose scale the output has."),
            setting("num_inputs", &num_inputs, "The number of antennas.").within(1, 8),
            setting("sps", &sps, "Samples for each symbol.").within(1, 8),
            setting("num_taps_forward", &num_taps_forward,
                    "The length of each antenna's filter, more than lookahead x sps.")
                .in("samples")
                .within(1, 2048),
            setting("num_taps_feedback", &num_taps_feedback,
                    "How many past decisions are fed back.")
                .in("symbols")
                .within(0, 2048),
            setting("lookahead", &lookahead,
                    "How far the filter sees past the symbol that it decides, which is also its "
                    "latency.")
                .in("symbols")
                .within(0, 2048),
            setting("widely_linear", &widely_linear,
                    "Also filter each input's conjugate, against I/Q imbalance."),
        };
    }
    void validate() const;
};

/// What may change while an equalizer runs.
struct ORTHO_API dfe_settings {
    std::vector<std::complex<double>> training_sequence;
    bool adapt_after_training = true;
    std::string on_training = "auto";
    long frame_length = 0;
    long burst_length = 0;
    double carrier_bandwidth = 0.01;
    std::vector<std::complex<double>> payload_constellation;
    long header_length = 0;

    setting_list describe()
    {
        return {
            setting("training_sequence", &training_sequence,
                    "The symbols from a training start on, with NaN (or 0, unless that is a point) "
                    "for an unknown one; with none it starts blind.")
                .live(),
            setting("adapt_after_training", &adapt_after_training,
                    "Go on learning from its own decisions.")
                .live(),
            setting("on_training", &on_training,
                    "At a training start: restart, keep what was learned, or keep it only if it "
                    "still fits (auto).")
                .one_of({"auto", "restart", "keep"})
                .live(),
            setting("frame_length", &frame_length,
                    "The known symbols recur with this period; 0 for never.")
                .in("symbols")
                .within(0, 1e15)
                .live(),
            setting("burst_length", &burst_length,
                    "After this long it waits for a new training start; 0 for never.")
                .in("symbols")
                .within(0, 1e15)
                .live(),
            setting("carrier_bandwidth", &carrier_bandwidth,
                    "The bandwidth of the carrier loop; 0 turns it off.")
                .in("radians a symbol")
                .within(0, 0.5)
                .live(),
            setting("payload_constellation", &payload_constellation,
                    "The points after the header, on the scale of constellation; with none they "
                    "are the same.")
                .live(),
            setting("header_length", &header_length,
                    "How far constellation holds after training_sequence, before "
                    "payload_constellation takes over.")
                .in("symbols")
                .within(0, 1e15)
                .live(),
        };
    }
    void validate() const;
};

/// The values of GNU Radio's own equalizers.
enum class dfe_state : std::int16_t { idle = 0, training = 1, deciding = 2 };

namespace kernel
{

/// A fractionally spaced decision-feedback equalizer with a carrier loop, adapted by exact least
/// squares. S is std::complex<float> or sc16.
template <class S>
class ORTHO_API lattice_dfe : public lattice<std::complex<float>>
{
public:
    using sample = S;
    using wide = std::complex<double>;

    /// On sc16 outputs, the value of a symbol of the constellation's mean power.
    static constexpr double sc16_symbol = 8192;

    /// The strength of a start whose time and carrier offset are known better than the equalizer
    /// could measure them, which it does with no regard for interferers.
    static constexpr double certain = std::numeric_limits<double>::infinity();

    /// Any of them may be null.
    struct outputs {
        S* soft;
        S* decision; ///< the nearest point, or the known symbol
        S* error;    ///< decision - soft
        dfe_state* state;
    };

    explicit lattice_dfe(const dfe_layout& layout, const dfe_settings& settings = {},
                         const lattice_settings& arithmetic = dfe_lattice_settings().joined());
    lattice_dfe(const lattice_dfe& other);
    ~lattice_dfe() override;

    /// Takes n samples of each input, and returns how many symbols they completed.
    std::size_t process(const S* const* in, const outputs& out, std::size_t n);

    /// The training sequence begins in the symbol of the next input sample. Of several starts
    /// within one preamble the strongest counts, and of equals the first. A carrier offset is in
    /// radians a symbol.
    void start_training(double strength = 0, std::optional<double> carrier_offset = {});
    /// Gives the carrier offset to a start in the same symbol, before or after it.
    void set_start_carrier(double carrier_offset);
    /// The next sample is the first of the symbol that came so many symbols before the present
    /// one. The taps and the lock stay, and the carrier is turned back.
    void rewind(std::size_t symbols);
    /// What advice() names as the thing that it waits for.
    void name_start_source(const std::string& source);

    const dfe_layout& layout() const;
    const dfe_settings& equalizer_settings() const;
    virtual void set_equalizer_settings(const dfe_settings& settings);

    dfe_state state() const;
    /// Over about the last 64 symbols, as a share of the constellation's mean power. It allows for
    /// wrong decisions, and is 1 while they do not come from the input.
    double mse() const;
    /// In radians a symbol.
    double carrier_offset() const;
    /// Whether the symbols lie clearly on the constellation, and do not merely repeat themselves.
    bool is_locked() const;
    /// Samples by which the inputs are delayed, because the training start came late.
    std::size_t timing_delay() const;

    /// FIR taps at the sample rate for each input, then for each conjugate if widely linear.
    std::vector<std::vector<wide>> taps();
    /// On past decisions, newest first. Their output is added to the forward taps'.
    std::vector<wide> feedback_taps();

    void reset() override;
    std::size_t num_inputs() const override;
    std::size_t latency() const override;
    std::uint64_t bad_samples() const override;
    std::vector<notice> notices() const override;

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace kernel
} // namespace gr::ortho
