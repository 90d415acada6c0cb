// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice.h>

namespace gr::ortho
{

struct ORTHO_API dfe_layout {
    std::vector<std::complex<double>> constellation;
    long num_inputs = 1;
    long sps = 2;
    long num_taps_forward = 10; ///< samples of each input
    long num_taps_feedback = 10;
    long lookahead = 3;         ///< symbols
    bool widely_linear = false; ///< also filters each input's conjugate, against I/Q imbalance

    void validate() const;
};

/// What may change while an equalizer runs.
struct ORTHO_API dfe_settings {
    /// The symbols from a training start on. NaN marks one that is not known, as does 0 unless the
    /// constellation has it. With none at all the equalizer starts blind, and needs an open eye.
    std::vector<std::complex<double>> training_sequence;
    bool adapt_after_training = true;
    /// At a training start: restart, keep what was learned, or keep it only if it still fits
    /// (auto).
    std::string on_training = "auto";
    long frame_length = 0;           ///< symbols after which the known ones recur; 0 for never
    long burst_length = 0;           ///< symbols after which it waits for a new start; 0 for never
    double carrier_bandwidth = 0.01; ///< radians a symbol; 0 turns the carrier loop off

    void validate() const;
};

/// The values of GNU Radio's own equalizers.
enum class dfe_state : std::int16_t { idle = 0, training = 1, deciding = 2 };

namespace kernel
{

/// A fractionally spaced decision-feedback equalizer with a carrier loop, adapted by exact least
/// squares. S is std::complex<float> or sc16.
template <class S>
class ORTHO_API lattice_dfe final : public lattice<std::complex<float>>
{
public:
    using sample = S;
    using wide = std::complex<double>;

    /// On sc16 outputs, the value of a symbol of the constellation's mean power.
    static constexpr double sc16_symbol = 8192;

    /// Any of them may be null.
    struct outputs {
        S* soft;
        S* decision; ///< the nearest point, or the known symbol
        S* error;    ///< decision - soft
        dfe_state* state;
    };

    explicit lattice_dfe(const dfe_layout& layout, const dfe_settings& settings = {},
                         const lattice_settings& arithmetic = {});
    lattice_dfe(const lattice_dfe& other);
    ~lattice_dfe() override;

    /// Takes n samples of each input, and returns how many symbols they completed.
    std::size_t process(const S* const* in, const outputs& out, std::size_t n);

    /// The training sequence begins in the symbol of the next input sample. Of several starts
    /// within one preamble the strongest counts, and of equals the first.
    void start_training(double strength = 0);
    /// What advice() names as the thing that it waits for.
    void name_start_source(const std::string& source);

    const dfe_layout& layout() const;
    const dfe_settings& equalizer_settings() const;
    void set_equalizer_settings(const dfe_settings& settings);

    dfe_state state() const;
    /// Over about the last 64 symbols, as a share of the constellation's mean power.
    double mse() const;
    /// In radians a symbol.
    double carrier_offset() const;
    /// Whether the errors are small, and the decisions do not merely repeat themselves.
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
