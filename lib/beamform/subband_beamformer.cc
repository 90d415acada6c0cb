// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/subband_beamformer.h>

#include "beamform/subband_frames.h"
#include "beamform/subband_learner.h"
#include "dsp/arguments.h"
#include "dsp/sensor_monitor.h"
#include "simd/flush_denormals.h"

namespace gr::ortho::kernel
{
namespace
{

constexpr double speech_frame_seconds = 0.032;
constexpr double steady_fft_size = 128;
constexpr double least_fft_size = 32;
constexpr double max_fft_size = 16384;
// A phase stands for a delay only if that is a small part of the frame.
constexpr double least_frame_per_reach = 8;
constexpr double default_frame_per_reach = 32;
// Bounds the covariances to about 130 MB.
constexpr double max_sensors_squared_times_size = 1 << 24;
// With this many frames in a row spoilt by bad samples, the user is told.
constexpr std::size_t starved_frames = 256;

/// The most samples by which a wave can reach a sensor before the origin.
double reach(const subband_layout& layout)
{
    double squared = 0;
    for (const vector3& at : layout.positions) {
        squared = std::max(squared, inner(at, at));
    }
    return std::sqrt(squared) / layout.speed.value_or(speed_of_light) * layout.sample_rate;
}

long default_fft_size(const subband_layout& layout)
{
    const double wanted =
        layout.signal == "speech"
            ? std::exp2(std::round(std::log2(speech_frame_seconds * layout.sample_rate)))
            : steady_fft_size;
    const double wide_enough =
        std::exp2(std::ceil(std::log2(default_frame_per_reach * reach(layout))));
    return std::lround(std::clamp(std::max(wanted, wide_enough), least_fft_size, max_fft_size));
}

subband_layout completed(subband_layout layout, bool complex_samples)
{
    validate_each(layout);
    const auto& positions = layout.positions;
    require_within("the number of sensors", positions.size(), 2, max_sensors);
    for (const vector3& at : positions) {
        require_finite("the array's positions", at);
    }
    require(std::adjacent_find(positions.begin(), positions.end(), std::not_equal_to<>()) !=
                positions.end(),
            "array", "a single point", "sensors in two or more places");
    layout.speed = layout.speed.value_or(complex_samples ? speed_of_light : speed_of_sound);
    if (layout.signal == "auto") {
        layout.signal = complex_samples ? "steady" : "speech";
    }
    const long size = layout.fft_size.value_or(default_fft_size(layout));
    layout.fft_size = size;
    require((size & (size - 1)) == 0, "fft_size", size, "a power of two");
    require(least_frame_per_reach * reach(layout) <= static_cast<double>(size), "fft_size", size,
            "at least ", least_frame_per_reach,
            " times the array's reach from its origin, which is ", reach(layout),
            " samples; positions are in metres");
    const double largest = max_sensors_squared_times_size / std::pow(positions.size(), 2);
    require(static_cast<double>(size) <= largest, "fft_size", size, "at most ", std::floor(largest),
            " for ", positions.size(), " sensors");
    return layout;
}

const subband_settings& checked(const subband_settings& settings, const subband_layout& layout,
                                bool complex_samples)
{
    validate_each(settings);
    // Sound may be complex and centred on 0. A radio's array would then have no directions.
    constexpr double least_reach = 0.1;
    require(complex_samples || settings.frequency == 0, "frequency", settings.frequency,
            "0 for real samples");
    require(!complex_samples || settings.frequency > 0 || reach(layout) >= least_reach, "frequency",
            settings.frequency, "the frequency in Hz to which the receivers are tuned");
    const double least_memory =
        static_cast<double>(layout.positions.size() * layout.fft_size.value_or(0));
    const double memory = settings.memory.value_or(least_memory);
    require(memory >= least_memory, "memory", memory, "at least fft_size for each sensor, ",
            least_memory);
    return settings;
}

} // namespace

template <class T>
struct subband_beamformer<T>::state {
    /// What a hop of input held, from the best to the worst.
    enum class hop_kind : std::uint8_t { sound, silence, spoilt };

    state(const subband_layout& layout, const subband_settings& settings)
        : guard(layout.positions.size(), 1), monitor(layout.positions.size()),
          frames(layout.positions.size(), layout.fft_size.value_or(0)),
          learner(layout, frames.bins(), checked(settings, layout, is_complex<T>)),
          beam_power(1, frames.bins())
    {
    }

    void admit(const T* const* in, std::size_t first, std::size_t n)
    {
        guard.admit(in, first, n, frames.input(), frames.hop() + filled);
        monitor.observe(guard.energies(), guard.active_instants(), n);
        std::size_t learnable = 0;
        for (std::size_t i = 0; i < n;) {
            const auto run = guard.run_at(i);
            learnable += run.learnable ? run.length : 0;
            i += run.length;
        }
        if (learnable < guard.active_instants()) {
            this_hop = hop_kind::spoilt;
        } else if (learnable > 0 && this_hop == hop_kind::silence) {
            this_hop = hop_kind::sound;
        }
        filled += n;
    }

    void end_hop(bool adapt)
    {
        const subband_frame x = frames.analyse();
        frames.synthesize(learner.weights(), beam_power[0].re);
        const hop_kind frame = std::max(last_hop, this_hop);
        if (adapt && frame == hop_kind::sound) {
            learner.learn(x, beam_power[0].re);
        }
        spoilt_frames = frame == hop_kind::spoilt ? spoilt_frames + 1 : 0;
        last_hop = this_hop;
        this_hop = hop_kind::silence;
        filled = 0;
        if (adapt && monitor.dead() != guard.muted()) {
            guard.mute(monitor.dead());
            learner.leave_out(monitor.dead());
            last_hop = hop_kind::silence; // it was taken with the other set of sensors
        }
    }

    input_guard<T> guard;
    sensor_monitor monitor;
    subband_frames<T> frames;
    subband_learner learner;
    simd::planes<double> beam_power;
    std::size_t filled = 0;
    hop_kind last_hop = hop_kind::silence;
    hop_kind this_hop = hop_kind::silence;
    std::size_t spoilt_frames = 0;
};

template <class T>
subband_beamformer<T>::subband_beamformer(const subband_layout& layout,
                                          const subband_settings& settings)
    : d_state(std::make_unique<state>(completed(layout, is_complex<T>), settings))
{
}

template <class T>
subband_beamformer<T>::subband_beamformer(const subband_beamformer& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

template <class T>
subband_beamformer<T>::~subband_beamformer() = default;

template <class T>
void subband_beamformer<T>::process(const T* const* in, T* out, std::size_t n)
{
    const simd::flush_denormals flushing;
    state& s = *d_state;
    for (std::size_t done = 0; done < n;) {
        const std::size_t count =
            std::min({n - done, chunk_size, s.frames.hop() - s.filled, s.monitor.until_verdict()});
        const T* ready = s.frames.output() + s.filled;
        s.admit(in, done, count);
        if (out != nullptr) {
            std::copy_n(ready, count, out + done);
        }
        if (s.filled == s.frames.hop()) {
            s.end_hop(adapt());
        }
        done += count;
    }
}

template <class T>
const subband_layout& subband_beamformer<T>::layout() const
{
    return d_state->learner.layout();
}

template <class T>
const subband_settings& subband_beamformer<T>::settings() const
{
    return d_state->learner.settings();
}

template <class T>
void subband_beamformer<T>::set_settings(const subband_settings& settings)
{
    d_state->learner.set_settings(checked(settings, layout(), is_complex<T>));
}

template <class T>
std::vector<double> subband_beamformer<T>::frequencies() const
{
    std::vector<double> all(d_state->frames.bins());
    for (std::size_t k = 0; k < all.size(); ++k) {
        all[k] = d_state->learner.frequency(k);
    }
    return all;
}

template <class T>
std::vector<double> subband_beamformer<T>::signal_frequencies() const
{
    std::vector<double> found;
    for (std::size_t k = 0; k < d_state->frames.bins(); ++k) {
        if (d_state->learner.has_signal(k)) {
            found.push_back(d_state->learner.frequency(k));
        }
    }
    std::sort(found.begin(), found.end());
    return found;
}

template <class T>
std::vector<std::vector<std::complex<double>>> subband_beamformer<T>::weights() const
{
    std::vector<std::vector<std::complex<double>>> rows(d_state->frames.bins());
    for (std::size_t k = 0; k < rows.size(); ++k) {
        for (std::size_t m = 0; m < num_inputs(); ++m) {
            rows[k].push_back(d_state->learner.weights()[m][k]);
        }
    }
    return rows;
}

template <class T>
void subband_beamformer<T>::reset()
{
    state& s = *d_state;
    s.guard.reset();
    s.monitor.reset();
    s.frames.reset();
    s.learner.leave_out({});
    s.filled = s.spoilt_frames = 0;
    s.last_hop = s.this_hop = state::hop_kind::silence;
}

template <class T>
std::size_t subband_beamformer<T>::num_inputs() const
{
    return layout().positions.size();
}

template <class T>
std::size_t subband_beamformer<T>::latency() const
{
    return 2 * d_state->frames.hop();
}

template <class T>
std::uint64_t subband_beamformer<T>::bad_samples() const
{
    return d_state->guard.bad_samples();
}

template <class T>
std::vector<std::size_t> subband_beamformer<T>::dead_inputs() const
{
    std::vector<std::size_t> dead;
    for (std::size_t m = 0; m < num_inputs(); ++m) {
        if (d_state->monitor.dead()[m]) {
            dead.push_back(m);
        }
    }
    return dead;
}

template <class T>
std::vector<notice> subband_beamformer<T>::notices() const
{
    std::vector<notice> found;
    if (d_state->spoilt_frames >= starved_frames) {
        found.push_back({"starved",
                         "every frame has a sample that is not finite, so the beam learns "
                         "nothing; mend the block that makes them"});
    }
    if (d_state->learner.is_limited()) {
        found.push_back({"limited", "norm_limit keeps the beam from nulling something strong near "
                                    "the look direction; check the azimuth, or raise norm_limit"});
    }
    return found;
}

template class subband_beamformer<float>;
template class subband_beamformer<std::complex<float>>;

} // namespace gr::ortho::kernel
