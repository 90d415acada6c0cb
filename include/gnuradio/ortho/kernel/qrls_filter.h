// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/sample.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <memory>
#include <optional>

namespace gr::ortho
{

struct ORTHO_API qrls_layout {
    /// If all are 1 the inputs are one regressor, and are transformed together; otherwise each
    /// delay
    /// line is transformed on its own.
    std::vector<long> taps;
    std::string algorithm = "pta";
    std::string transform = "dct";
    bool vector_input = false;

    setting_list describe()
    {
        return {
            setting("taps", &taps,
                    "The length of every input's filter, or a list with a length for each.")
                .within(1, 16384),
            setting("algorithm", &algorithm,
                    "pta and ta adapt in a transform domain, a and qrlms in time, and exact is RLS "
                    "at a cost of taps squared.")
                .one_of({"qrlms", "a", "ta", "pta", "exact"}),
            setting("transform", &transform, "The transform of ta and pta.")
                .one_of({"dct", "dft", "dht"}),
            setting("vector_input", &vector_input,
                    "Each input item is a whole regressor of taps entries."),
        };
    }
};

struct ORTHO_API qrls_settings {
    std::optional<double> weight;
    std::optional<double> delta;

    setting_list describe()
    {
        return {
            setting("weight", &weight,
                    "The square root of the forgetting factor; None chooses it from the "
                    "signals, near 1 while the system holds still.")
                .within(0.01, 1)
                .live(),
            setting("delta", &delta,
                    "The first squared diagonal; None follows the input level, and keeps the steps "
                    "of the bins safe.")
                .within(1e-30, 1e30)
                .live(),
        };
    }
    void validate() const;
};

namespace kernel
{

/// The approximate QR least-squares filters of Chan and Yang (2004), and the exact one.
/// T is float or std::complex<float>.
template <class T>
class ORTHO_API qrls_filter final : public adaptive
{
public:
    using sample = T;

    explicit qrls_filter(const qrls_layout& layout, const qrls_settings& settings = {});
    qrls_filter(const qrls_filter& other);
    ~qrls_filter() override;

    /// `in` has each input, then the desired signal. `estimate` may be null.
    void process(const T* const* in, T* error, T* estimate, std::size_t n);
    /// The same with the inputs interleaved, as one regressor after another.
    void process_vectors(const T* regressors, const T* desired, T* error, T* estimate,
                         std::size_t n);

    /// In the time domain: a filter for each input, or a single one for a vector input.
    std::vector<std::vector<wide_t<T>>> taps();
    /// All of them in a row.
    void set_taps(const std::vector<wide_t<T>>& taps);
    /// What the last instant gave the algorithm: the delay lines, after their transform if any.
    std::vector<wide_t<T>> regressor() const;

    const qrls_layout& layout() const;
    /// With an unset weight filled in by the lowest that the filter may choose.
    const qrls_settings& settings() const;
    const qrls_settings& given_settings() const;
    /// With an unset weight filled in by the filter's present choice.
    qrls_settings settings_in_use() const;
    void set_settings(const qrls_settings& settings);

    void reset() override;
    std::size_t num_inputs() const override;
    std::uint64_t bad_samples() const override;
    std::uint64_t restarts() const override;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace kernel
} // namespace gr::ortho
