// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/qrls_filter.h>

#include "dsp/polymorphic.h"
#include "qrls/loops.h"

namespace gr::ortho
{

/// Fits theta in d = x^T theta.
template <class T>
class regression
{
public:
    regression() = default;
    regression& operator=(const regression&) = delete;
    virtual ~regression() = default;

    /// `settings.weight` must have a value.
    virtual void set_settings(const qrls_settings& settings) = 0;
    virtual void learn(const regression_batch<T>& batch) = 0;

    /// The solution, padded with zeros. The view is valid until the next call of any method.
    virtual simd::split<T> theta() = 0;
    virtual void set_theta(simd::split<T> theta) = 0;
    /// The share of an error that an instant at a gain of 1 removes, in the steady state, if the
    /// input excites so many directions.
    virtual double full_step(double dimensions) const = 0;
    /// Scales a change of theta so that its length tells how much it changes the estimates.
    virtual void whiten(simd::split<T> change) const = 0;
    /// How often it has cleared its own taps since the last call.
    virtual std::uint64_t take_restarts() { return 0; }
    virtual void restart() = 0;

protected:
    regression(const regression&) = default;
};

/// `algorithm` is qrlms, a, ta or pta.
template <class T>
polymorphic<regression<T>> make_approximate_qr(std::size_t size, const std::string& algorithm);
template <class T>
polymorphic<regression<T>> make_exact_qr(std::size_t size);

} // namespace gr::ortho
