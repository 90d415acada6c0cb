// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/beam_weights.h"

#include "dsp/arguments.h"

#include <limits>

namespace gr::ortho
{
namespace
{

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

} // namespace

template <class T>
beam_weights<T>::beam_weights(householder<T> basis, const std::string& algorithm, bool may_pin)
    : d_may_pin(may_pin), d_basis(std::move(basis)),
      d_recursion(make_recursion<T>(algorithm, d_basis.size())), d_solver(d_basis.size()),
      d_vectors(2, d_basis.size()), d_weights(d_basis.size())
{
    make_pinned_basis();
    start_over();
}

// Until a signature is pinned, free axes hold its place. One tap of smi needs no pin, because its
// weights are set whole.
template <class T>
void beam_weights<T>::make_pinned_basis()
{
    d_pinned.reset();
    const std::size_t taps = d_basis.taps();
    if (d_basis.num_free() < taps || !d_may_pin || (taps == 1 && !d_recursion)) {
        return;
    }
    constraint_set<T> set = d_basis.constraints();
    for (std::size_t k = 0; k < taps; ++k) {
        d_vectors.clear();
        free().set(k, wide{std::sqrt(d_basis.quiescent_power())});
        d_basis.expand(free(), d_vectors[1]);
        auto& column = set.columns.emplace_back();
        for (std::size_t row = 0; row < d_basis.size(); ++row) {
            column.push_back(d_vectors[1][row]);
        }
        set.response.emplace_back(d_basis.quiescent_power());
    }
    d_pinned.emplace(std::move(set), static_cast<long>(taps));
}

template <class T>
void beam_weights<T>::set_basis(householder<T> basis, bool may_pin)
{
    d_may_pin = may_pin;
    d_basis = std::move(basis);
    d_excluded.reset();
    make_pinned_basis();
    start_over();
}

template <class T>
bool beam_weights<T>::exclude(input_set sensors)
{
    const bool possible = d_basis.exclude(sensors);
    d_excluded = possible ? sensors : input_set{};
    return possible;
}

template <class T>
double beam_weights<T>::bound(double norm_limit)
{
    if (norm_limit == 0) {
        return std::numeric_limits<double>::infinity();
    }
    const double pinned = active().quiescent_power() - d_basis.quiescent_power();
    return std::max(0.0, (norm_limit - 1) * d_basis.quiescent_power() - pinned);
}

template <class T>
void beam_weights<T>::filter(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                             simd::split<T> out)
{
    full();
    d_simd.combine(out + offset, nullptr, {snapshots, d_weights.data(), d_basis.size(), offset}, n);
}

template <class T>
void beam_weights<T>::recurse(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                              simd::split<T> out, const beam_settings& settings,
                              simd::prefetcher& upcoming)
{
    householder<T>& basis = active();
    const double limit = bound(*settings.norm_limit);
    if (!d_recursion || basis.num_free() == 0 || limit == 0) {
        filter(snapshots, offset, n, out);
        return;
    }
    for (const std::size_t end = offset + n; offset < end;) {
        const std::size_t count = std::min(end - offset, recursion<T>::max_instants);
        basis.transform(snapshots, offset, count);
        const auto progress =
            d_recursion->run({basis.quiescent(), basis.blocked(), out + offset, count,
                              basis.quiescent_power(), limit, settings, upcoming});
        offset += progress.done;
        if (progress.diverged) {
            d_recursion->restart(basis.num_free());
            ++d_restarts;
        }
    }
    d_expanded = false;
}

template <class T>
void beam_weights<T>::solve(covariance<T>& statistics, const beam_settings& settings)
{
    if (active().num_free() > 0) {
        d_solver.solve(statistics, *settings.forgetting, active(), bound(*settings.norm_limit),
                       free());
    }
    if (d_recursion) {
        d_recursion->set_weights(free());
    }
    d_expanded = false;
}

template <class T>
void beam_weights<T>::resume(double snapshots)
{
    if (d_recursion && active().num_free() > 0) {
        d_recursion->restart(active().num_free());
        d_recursion->set_weights(free());
        d_recursion->resume(d_solver, snapshots);
    }
}

template <class T>
simd::split<wide_t<T>> beam_weights<T>::full()
{
    if (!d_expanded) {
        if (d_recursion) {
            d_recursion->get_weights(free());
        }
        active().expand(free(), d_vectors[1]);
        for (std::size_t i = 0; i < d_weights.size(); ++i) {
            d_weights[i] = static_cast<T>(d_vectors[1][i]);
        }
        d_expanded = true;
    }
    return d_vectors[1];
}

template <class T>
void beam_weights<T>::pin(simd::split<std::complex<double>> signature)
{
    d_wants_pin = d_pinned.has_value();
    const std::size_t taps = d_basis.taps();
    for (std::size_t k = 0; d_pinned && k < taps; ++k) {
        std::vector<wide>& column = d_pinned->column(d_basis.num_fixed() + k);
        std::fill(column.begin(), column.end(), wide{});
        for (std::size_t m = 0; m < d_basis.sensors(); ++m) {
            column[m * taps + k] = as_sample<wide>(signature[m]);
        }
    }
}

template <class T>
void beam_weights<T>::adopt()
{
    const auto weights = d_vectors[1];
    const std::size_t before = active().num_free();
    d_is_pinned = d_wants_pin && d_pinned->refit(d_basis.num_fixed(), weights, d_excluded);
    active().forward(weights);
    free().clear(d_basis.size());
    free().copy_from(weights + active().num_fixed(), active().num_free());
    if (d_recursion) {
        if (active().num_free() != before) {
            d_recursion->restart(active().num_free());
        }
        d_recursion->set_weights(free());
    }
    d_expanded = false;
}

template <class T>
std::vector<wide_t<T>> beam_weights<T>::copy()
{
    const auto weights = full();
    std::vector<wide> made(d_basis.size());
    for (std::size_t i = 0; i < made.size(); ++i) {
        made[i] = weights[i];
    }
    return made;
}

template <class T>
void beam_weights<T>::set(const std::vector<wide>& weights)
{
    require(weights.size() == d_basis.size(), "the length of weights", weights.size(),
            d_basis.size(), ", sensors x taps");
    require_finite("weights", weights);
    const auto target = d_vectors[1];
    const auto write = [&] {
        for (std::size_t i = 0; i < weights.size(); ++i) {
            target.set(i, weights[i]);
        }
    };
    double power = 0;
    for (const wide each : weights) {
        power += power_of(each);
    }
    require_within("|weights|^2 / |F|^2", power / d_basis.quiescent_power(), 0, max_weight_growth);
    d_expanded = false;
    write();
    d_basis.forward(target);
    double miss = 0;
    for (std::size_t i = 0; i < d_basis.num_fixed(); ++i) {
        miss += power_of(target[i] - d_basis.fixed()[i]);
    }
    miss = std::sqrt(miss / std::max(power, d_basis.quiescent_power()));
    require(miss <= 1e-4, "the relative distance of weights from the constraints", miss,
            "at most 1e-4: weights have to meet C^H w = f");
    write();
    adopt();
}

template <class T>
double beam_weights<T>::noise_gain()
{
    const auto weights = full();
    double power = 0;
    for (std::size_t i = 0; i < d_basis.size(); ++i) {
        power += power_of(weights[i]);
    }
    return power / d_basis.quiescent_power();
}

template <class T>
void beam_weights<T>::start_over()
{
    d_wants_pin = d_is_pinned = false;
    free().clear(d_basis.size());
    d_solver.reset();
    if (d_recursion) {
        d_recursion->restart(d_basis.num_free());
    }
    d_expanded = false;
}

template class beam_weights<float>;
template class beam_weights<std::complex<float>>;

} // namespace gr::ortho
