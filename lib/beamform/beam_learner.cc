// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/beam_learner.h"

#include "dsp/arguments.h"

#include <limits>

namespace gr::ortho
{
namespace
{

beam_settings with_defaults(beam_settings settings, std::size_t size)
{
    settings.validate();
    settings.norm_limit = settings.norm_limit.value_or(1.5);
    settings.forgetting = settings.forgetting.value_or(1 - 1.0 / 32768);
    // A solve costs about as much as gathering 8 snapshots for each weight.
    settings.update_interval = settings.update_interval.value_or(
        static_cast<long>(std::max<std::size_t>(2048, simd::round_up(8 * size, chunk_size))));
    return settings;
}

template <class T>
polymorphic<recursion<T>> make_recursion(const std::string& algorithm, std::size_t capacity)
{
    if (algorithm == "smi") {
        return {};
    }
    if (algorithm == "rls") {
        return make_rls_recursion<T>(capacity);
    }
    if (algorithm == "qn") {
        return make_quasi_newton_recursion<T>(capacity);
    }
    return make_gradient_recursion<T>(capacity, algorithm == "nlms");
}

// The covariance costs O(size^2) a snapshot, so beside an O(size) algorithm it is thinned.
// The strides are odd so as not to lock onto frames of 2^k samples.
std::size_t covariance_stride(const std::string& algorithm, std::size_t size)
{
    return algorithm == "lms" || algorithm == "nlms" ? std::max<std::size_t>(7, size / 8 | 1U) : 1;
}

} // namespace

template <class T>
beam_learner<T>::beam_learner(householder<T> basis, const beam_settings& settings)
    : d_basis(std::move(basis)), d_settings(with_defaults(settings, d_basis.size())),
      d_recursion(make_recursion<T>(settings.algorithm, d_basis.size())),
      d_statistics(d_basis.size(), covariance_stride(settings.algorithm, d_basis.size())),
      d_solver(d_basis.size()), d_vectors(2, d_basis.size()), d_weights(d_basis.size())
{
    reset();
}

template <class T>
void beam_learner<T>::set_settings(const beam_settings& settings)
{
    require(settings.algorithm == d_settings.algorithm, "algorithm", settings.algorithm,
            d_settings.algorithm, ", as when the beamformer was made");
    d_settings = with_defaults(settings, d_basis.size());
}

template <class T>
double beam_learner<T>::bound() const
{
    const double limit = *d_settings.norm_limit;
    return limit == 0 ? std::numeric_limits<double>::infinity()
                      : (limit - 1) * d_basis.quiescent_power();
}

template <class T>
void beam_learner<T>::filter(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                             simd::split<T> out)
{
    expand();
    d_simd.combine(out + offset, nullptr, {snapshots, d_weights.data(), d_basis.size(), offset}, n);
}

template <class T>
void beam_learner<T>::learn(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                            simd::split<T> out)
{
    if (d_basis.num_free() == 0 || bound() == 0) {
        d_statistics.add(snapshots, offset, n, *d_settings.forgetting);
        start_over();
        filter(snapshots, offset, n, out);
    } else if (d_recursion) {
        d_statistics.add(snapshots, offset, n, *d_settings.forgetting);
        learn_recursively(snapshots, offset, n, out);
    } else {
        learn_in_blocks(snapshots, offset, n, out);
    }
}

// Blocks start short and double, so that the first nulls come within a few dozen samples.
template <class T>
void beam_learner<T>::learn_in_blocks(const simd::split<T>* snapshots, std::size_t offset,
                                      std::size_t n, simd::split<T> out)
{
    std::uint64_t first_length = 16; // powers of two keep blocks in step with chunks
    while (first_length < 2 * d_basis.num_free()) {
        first_length *= 2;
    }
    for (const std::size_t end = offset + n; offset < end;) {
        const std::uint64_t length = std::min<std::uint64_t>(std::max(d_solved_at, first_length),
                                                             *d_settings.update_interval);
        const std::uint64_t due = std::max(d_gathered, d_solved_at + length);
        const auto count = std::min<std::uint64_t>(end - offset, due - d_gathered);
        filter(snapshots, offset, count, out);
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
void beam_learner<T>::learn_recursively(const simd::split<T>* snapshots, std::size_t offset,
                                        std::size_t n, simd::split<T> out)
{
    for (const std::size_t end = offset + n; offset < end;) {
        const std::size_t count = std::min(end - offset, recursion<T>::max_instants);
        d_basis.transform(snapshots, offset, count);
        const auto progress =
            d_recursion->run({d_basis.quiescent(), d_basis.blocked(), out + offset, count,
                              d_basis.quiescent_power(), bound(), d_settings, d_upcoming});
        offset += progress.done;
        if (progress.diverged) {
            d_recursion->restart(d_basis.num_free());
            ++d_restarts;
        }
    }
    d_expanded = false;
}

template <class T>
void beam_learner<T>::solve()
{
    d_solver.solve(d_statistics, *d_settings.forgetting, d_basis, bound(), free());
    d_expanded = false;
}

template <class T>
void beam_learner<T>::expand()
{
    if (d_expanded) {
        return;
    }
    if (d_recursion) {
        d_recursion->get_weights(free());
    }
    d_basis.expand(free(), full());
    for (std::size_t i = 0; i < d_weights.size(); ++i) {
        d_weights[i] = static_cast<T>(full()[i]);
    }
    d_expanded = true;
}

template <class T>
void beam_learner<T>::start_over()
{
    free().clear(d_basis.size());
    d_solver.reset();
    if (d_recursion) {
        d_recursion->restart(d_basis.num_free());
    }
    d_expanded = false;
}

template <class T>
void beam_learner<T>::start_warm()
{
    start_over();
    if (d_statistics.empty() || d_basis.num_free() == 0) {
        return;
    }
    // The solver's loading follows the output power of the weights it is given, and the
    // quiescent ones let the interferers in.
    solve();
    solve();
    if (d_recursion) {
        d_recursion->set_weights(free());
        d_recursion->resume(d_solver, d_statistics.total_weight());
    }
}

template <class T>
void beam_learner<T>::set_basis(householder<T> basis)
{
    d_basis = std::move(basis);
    if (d_excluded.any() && !d_basis.exclude(d_excluded)) {
        d_excluded.reset();
        d_statistics.clear();
    }
    start_warm();
}

template <class T>
void beam_learner<T>::exclude(input_set sensors)
{
    expand();
    const input_set before = d_excluded;
    d_excluded = d_basis.exclude(sensors) ? sensors : input_set{};
    if (d_excluded == before) {
        return;
    }
    for (std::size_t row = 0; row < d_basis.size(); ++row) {
        if (d_excluded[row / d_basis.taps()]) {
            d_statistics.erase(row);
        }
    }
    if ((before & ~d_excluded).none()) {
        start_warm();
        return;
    }
    // Nothing is known of a sensor that is back. The weights, which leave it out, are still good.
    d_statistics.clear();
    d_gathered = d_solved_at = chunk_size;
    start_over();
    d_basis.forward(full());
    adopt_transformed();
}

template <class T>
std::vector<wide_t<T>> beam_learner<T>::weights()
{
    expand();
    std::vector<wide> copy(d_basis.size());
    for (std::size_t i = 0; i < copy.size(); ++i) {
        copy[i] = full()[i];
    }
    return copy;
}

template <class T>
void beam_learner<T>::set_weights(const std::vector<wide>& weights)
{
    require(weights.size() == d_basis.size(), "the length of weights", weights.size(),
            d_basis.size(), ", sensors x taps");
    require_finite("weights", weights);
    double power = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) {
        full().set(i, weights[i]);
        power += power_of(weights[i]);
    }
    d_expanded = false;
    require_within("|weights|^2 / |F|^2", power / d_basis.quiescent_power(), 0, max_weight_growth);
    d_basis.forward(full());
    double miss = 0;
    for (std::size_t i = 0; i < d_basis.num_fixed(); ++i) {
        miss += power_of(full()[i] - d_basis.fixed()[i]);
    }
    miss = std::sqrt(miss / std::max(power, d_basis.quiescent_power()));
    require(miss <= 1e-4, "the relative distance of weights from the constraints", miss,
            "at most 1e-4: weights have to meet C^H w = f");
    adopt_transformed();
}

template <class T>
void beam_learner<T>::adopt_transformed()
{
    free().copy_from(full() + d_basis.num_fixed(), d_basis.num_free());
    if (d_recursion) {
        d_recursion->set_weights(free());
    }
    d_expanded = false;
}

template <class T>
void beam_learner<T>::reset()
{
    if (d_excluded.any()) {
        d_excluded.reset();
        d_basis.exclude(d_excluded);
    }
    d_restarts = 0;
    forget();
}

template <class T>
void beam_learner<T>::forget()
{
    d_statistics.clear();
    d_gathered = d_solved_at = 0;
    start_over();
}

template class beam_learner<float>;
template class beam_learner<std::complex<float>>;

} // namespace gr::ortho
