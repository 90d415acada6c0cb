// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/beam_learner.h"

#include "dsp/arguments.h"

namespace gr::ortho
{
namespace
{

constexpr double default_forgetting = 1 - 1.0 / 32768;
// The strides are odd so as not to lock onto frames of 2^k samples.
constexpr std::size_t steady_stride = 7;
// No geometry checks a signature, so one is taken only after this many snapshots. A shorter burst
// keeps the default limit.
constexpr std::size_t record_without_geometry = 1024;
constexpr std::uint64_t first_assessment = 2048;
constexpr std::uint64_t assessment_interval = 65536;

// The covariance costs O(size^2) a snapshot, so beside an O(size) algorithm it is thinned.
std::size_t covariance_stride(const std::string& algorithm, std::size_t size)
{
    return algorithm == "lms" || algorithm == "nlms" ? std::max<std::size_t>(7, size / 8 | 1U) : 1;
}

const beam_settings& validated(const beam_settings& settings, std::size_t size)
{
    settings.validate();
    constexpr long most_stored = 1 << 22;
    const long longest = most_stored / static_cast<long>(size);
    require_within("lookahead", settings.lookahead, 0, longest);
    return settings;
}

} // namespace

template <class T>
beam_learner<T>::beam_learner(householder<T> basis, std::optional<look_model> model,
                              const beam_settings& settings)
    : d_given(validated(settings, basis.size())), d_settings(settings),
      d_weights(std::move(basis), settings.algorithm, model.has_value()),
      d_statistics(this->basis().size(), 1), d_memory(this->basis().size(), settings.lookahead)
{
    set_model(std::move(model));
    reset();
}

template <class T>
void beam_learner<T>::set_settings(const beam_settings& settings)
{
    require(settings.algorithm == d_given.algorithm, "algorithm", settings.algorithm,
            d_given.algorithm, ", as when the beamformer was made");
    require(settings.lookahead == d_given.lookahead, "lookahead", settings.lookahead,
            d_given.lookahead, ", as when the beamformer was made");
    settings.validate();
    const bool used_signature = uses_signature();
    const bool was_under_noise = d_given.signal_under_noise;
    d_given = d_settings = settings;
    d_is_outdated |= used_signature != uses_signature() ||
                     (used_signature && was_under_noise != settings.signal_under_noise);
    fill_in_settings();
}

template <class T>
void beam_learner<T>::fill_in_settings()
{
    const std::size_t size = basis().size();
    const double plain_limit = d_given.signal_under_noise ? 0 : default_norm_limit;
    d_settings.norm_limit = d_given.norm_limit.value_or(d_analyser ? d_norm_limit : plain_limit);
    d_weights.set_damped(uses_signature() && !d_given.step);
    const std::size_t stride = covariance_stride(d_given.algorithm, size);
    if (follows_changes()) {
        d_settings.forgetting = d_memory.forgetting();
        d_settings.update_interval = static_cast<long>(d_memory.interval());
        d_statistics.set_stride(d_memory.is_steady() ? std::max(stride, steady_stride) : stride);
        return;
    }
    d_settings.forgetting = d_given.forgetting.value_or(default_forgetting);
    // A solve costs about as much as gathering 8 snapshots for each weight.
    d_settings.update_interval = d_given.update_interval.value_or(
        static_cast<long>(std::max<std::size_t>(2048, simd::round_up(8 * size, chunk_size))));
    d_statistics.set_stride(stride);
}

template <class T>
void beam_learner<T>::learn(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                            simd::split<T> out)
{
    const std::size_t early = std::min(n, d_until_trusted);
    if (early > 0) {
        const bool used_signature = uses_signature();
        adapt(snapshots, offset, early, out);
        d_until_trusted -= early;
        d_is_outdated |= used_signature != uses_signature();
    }
    if (n > early) {
        adapt(snapshots, offset + early, n - early, out);
    }
}

template <class T>
void beam_learner<T>::adapt(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                            simd::split<T> out)
{
    if (d_is_outdated) {
        start_warm();
    }
    if (basis().num_free() == 0 || d_given.norm_limit == 1.0) {
        d_statistics.add(snapshots, offset, n, *d_settings.forgetting);
        d_weights.start_over();
        filter(snapshots, offset, n, out);
    } else if (follows_changes()) {
        learn_following(snapshots, offset, n, out);
    } else if (d_weights.is_recursive() && !uses_signature()) {
        d_statistics.add(snapshots, offset, n, *d_settings.forgetting);
        d_weights.recurse(snapshots, offset, n, out, d_settings, d_upcoming);
    } else {
        learn_in_blocks(snapshots, offset, n, out);
    }
    if (d_analyser && basis().taps() == 1 && (!uses_signature() || basis().num_free() == 0)) {
        assess_now_and_then(n);
    }
}

// Blocks start short and double, so that the first nulls come within a few dozen samples.
template <class T>
void beam_learner<T>::learn_in_blocks(const simd::split<T>* snapshots, std::size_t offset,
                                      std::size_t n, simd::split<T> out)
{
    std::uint64_t first_length = 16; // powers of two keep blocks in step with chunks
    while (first_length < 2 * basis().num_free()) {
        first_length *= 2;
    }
    for (const std::size_t end = offset + n; offset < end;) {
        const std::uint64_t length = std::min<std::uint64_t>(std::max(d_solved_at, first_length),
                                                             *d_settings.update_interval);
        const std::uint64_t due = std::max(d_gathered, d_solved_at + length);
        const auto count = std::min<std::uint64_t>(end - offset, due - d_gathered);
        d_weights.recurse(snapshots, offset, count, out, d_settings, d_upcoming);
        d_statistics.add(snapshots, offset, count, *d_settings.forgetting, d_upcoming);
        offset += count;
        d_gathered += count;
        if (d_gathered == due) {
            solve();
            d_solved_at = due;
        }
    }
}

template <class T>
void beam_learner<T>::solve()
{
    if (uses_signature()) {
        solve_for_signature(d_gathered >= settled_after);
    } else {
        d_weights.solve(d_statistics, d_settings);
    }
}

template <class T>
void beam_learner<T>::start_under_limit()
{
    d_weights.start_over();
    d_norm_limit = default_norm_limit;
    fill_in_settings();
    // The solver's loading follows the output power of the weights it is given, and the
    // quiescent ones let the interferers in.
    d_weights.solve(d_statistics, d_settings);
    d_weights.solve(d_statistics, d_settings);
    d_weights.resume(d_statistics.total_weight());
}

// Under a norm limit the analysis is only for the status and the advice.
template <class T>
void beam_learner<T>::assess_now_and_then(std::size_t n)
{
    d_unassessed += n;
    if (d_unassessed >= d_assess_after && d_statistics.weight() > 0) {
        d_unassessed = 0;
        d_assess_after = std::min(2 * d_assess_after, assessment_interval);
        d_analyser->analyse(d_statistics, d_excluded, d_given.signal_under_noise);
        show_weights();
        d_analyser->assess();
    }
}

template <class T>
void beam_learner<T>::start_warm()
{
    d_is_outdated = false;
    d_norm_limit = default_norm_limit;
    fill_in_settings();
    d_weights.start_over();
    if (d_statistics.empty() || basis().num_free() == 0) {
        return;
    }
    if (uses_signature()) {
        show_weights();
        solve_for_signature(false);
    } else {
        start_under_limit();
    }
}

template <class T>
void beam_learner<T>::set_model(std::optional<look_model> model)
{
    d_analyser.reset();
    if (model) {
        d_analyser.emplace(std::move(*model), basis().taps());
        show_weights();
    }
    d_is_outdated |= uses_signature() && !d_statistics.empty();
    fill_in_settings();
}

template <class T>
void beam_learner<T>::set_basis(householder<T> basis, std::optional<look_model> model,
                                bool keep_weights)
{
    const std::vector<wide> before = weights();
    d_weights.set_basis(std::move(basis), model.has_value());
    if (d_excluded.any() && !d_weights.exclude(d_excluded)) {
        d_excluded.reset();
        d_statistics.clear();
    }
    set_model(std::move(model));
    if (!keep_weights) {
        start_warm();
        return;
    }
    const auto full = d_weights.full();
    for (std::size_t i = 0; i < before.size(); ++i) {
        full.set(i, before[i]);
    }
    d_weights.adopt();
}

template <class T>
void beam_learner<T>::exclude(input_set sensors)
{
    d_weights.full(); // in the basis that they were found in
    const input_set before = d_excluded;
    d_excluded = d_weights.exclude(sensors) ? sensors : input_set{};
    if (d_excluded == before) {
        return;
    }
    for (std::size_t row = 0; row < basis().size(); ++row) {
        if (d_excluded[row / basis().taps()]) {
            d_statistics.erase(row);
        }
    }
    if ((before & ~d_excluded).none()) {
        start_warm();
        return;
    }
    // Nothing is known of a sensor that is back. The weights, which leave it out, are still good.
    forget();
    d_gathered = d_solved_at = chunk_size;
    d_weights.adopt();
}

template <class T>
void beam_learner<T>::set_weights(const std::vector<wide>& weights)
{
    d_weights.set(weights);
    d_is_outdated = false;
    if (uses_signature()) {
        d_norm_limit = default_norm_limit * d_weights.noise_gain();
        fill_in_settings();
        show_weights();
    }
}

template <class T>
void beam_learner<T>::reset()
{
    if (d_excluded.any()) {
        d_excluded.reset();
        d_weights.exclude(d_excluded);
    }
    d_weights.clear_restarts();
    forget();
}

template <class T>
void beam_learner<T>::forget()
{
    d_statistics.clear();
    d_memory.restart();
    d_weights.start_over();
    if (d_analyser) {
        d_analyser->forget();
    }
    d_gathered = d_solved_at = d_unassessed = 0;
    d_until_trusted = record_without_geometry;
    d_assess_after = first_assessment;
    d_norm_limit = default_norm_limit;
    d_spike_power = 0;
    d_is_outdated = d_has_jumped = false;
    fill_in_settings();
}

template class beam_learner<float>;
template class beam_learner<std::complex<float>>;

} // namespace gr::ortho
