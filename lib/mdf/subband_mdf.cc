// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transform.h"
#include "dsp/windowed_sinc.h"
#include "mdf/mdf_structure.h"
#include "mdf/normalizer.h"
#include "mdf/spectra.h"

namespace gr::ortho
{
namespace
{

/// Section X of Merched and Sayed: a maximally decimated DFT filter bank in a closed loop.
///
/// The prototype is a Nyquist(M) filter, so its polyphase components are fractional delays. The
/// same ones map the subband filters to wideband taps. That map is linear, so each update is mapped
/// and added to the taps, and the subband filters need not be kept.
template <class T>
class subband_mdf final : public mdf_structure<T>
{
    static constexpr std::size_t reach = 3; // blocks; the paper's integer delay

public:
    subband_mdf(std::size_t taps, std::size_t bands, bool guarded)
        : d_length(taps), d_bands(bands), d_count((taps + bands - 1) / bands), d_transform(bands),
          d_bins(d_transform.bins()), d_x(2 * reach * bands), d_error(d_x.size()),
          d_taps(d_count * bands), d_inputs(d_count + 1, d_bins), d_changes(d_count + 1, d_bins),
          d_gain(1, d_bins), d_normalizer(d_count + 1, d_bins, bands, guarded)
    {
        for (std::size_t i = 0; i < d_x.size(); ++i) {
            d_prototype.push_back(windowed_sinc(static_cast<double>(i) / bands - reach, reach));
        }
    }

    void push(const T* x) override { analyze(x, d_x, d_inputs.advance()); }

    bool adapt(const T* error, double step, regularization limits,
               std::size_t /*constrain_interval*/) override
    {
        analyze(error, d_error, d_gain[0]);
        if (step == 0 || !d_normalizer.apply(d_gain[0], d_inputs.rows(), step, limits)) {
            return false;
        }
        d_changes.clear();
        d_loops.correlate(d_changes.rows(), 0, d_inputs.rows(), d_gain[0], d_count + 1, d_bins);
        for (std::size_t q = 0; q <= d_count; ++q) {
            d_transform.inverse(d_changes[q]);
            d_transform.time.scale(1 / d_transform.round_trip());
            for (std::size_t j = 0; j < 2 * reach; ++j) {
                if (q + j >= reach && q + j - reach < d_count) {
                    add_weighted(&d_taps[(q + j - reach) * d_bands], d_transform.time.data(), j);
                }
            }
        }
        std::fill(&d_taps[d_length], &d_taps[d_taps.size()], T{});
        return true;
    }

    void get_taps(T* taps) override { std::copy_n(d_taps.data(), d_taps.size(), taps); }
    void set_taps(const T* taps) override { std::copy_n(taps, d_taps.size(), d_taps.data()); }

    void reset() override
    {
        d_x.clear();
        d_error.clear();
        d_taps.clear();
        d_inputs.clear();
        d_normalizer.reset();
    }

private:
    void add_weighted(T* sum, const T* block, std::size_t part) const
    {
        const float* weights = &d_prototype[part * d_bands];
        for (std::size_t k = 0; k < d_bands; ++k) {
            sum[k] += block[k] * weights[k];
        }
    }

    void analyze(const T* block, samples<T>& line, simd::split<bin> bands)
    {
        std::copy_n(block, d_bands, line.advance(d_bands));
        d_transform.time.clear();
        for (std::size_t j = 0; j < 2 * reach; ++j) {
            add_weighted(d_transform.time.data(), &line[j * d_bands], j);
        }
        d_transform.forward(bands);
    }

    spectrum_loops<bin> d_loops = spectrum_loops<bin>::get();
    std::size_t d_length;
    std::size_t d_bands;
    std::size_t d_count;
    transform<T> d_transform;
    std::size_t d_bins;
    std::vector<float> d_prototype;
    samples<T> d_x;
    samples<T> d_error;
    samples<T> d_taps;
    spectrum_history<bin> d_inputs;
    simd::planes<bin> d_changes;
    simd::planes<bin> d_gain;
    normalizer<bin> d_normalizer;
};

} // namespace

template <class T>
polymorphic<mdf_structure<T>> make_subband_mdf(const mdf_layout& layout)
{
    return std::make_unique<subband_mdf<T>>(layout.taps, layout.block_size, layout.guarded);
}

template polymorphic<mdf_structure<float>> make_subband_mdf(const mdf_layout&);
template polymorphic<mdf_structure<bin>> make_subband_mdf(const mdf_layout&);

} // namespace gr::ortho
