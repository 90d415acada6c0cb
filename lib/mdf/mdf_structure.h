// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/mdf_filter.h>

#include "dsp/polymorphic.h"
#include "mdf/tone_guard.h"

namespace gr::ortho
{

/// The adaptive part of an MDF filter. Each block is a push(), perhaps a filter(), and an adapt().
/// Taps come in whole blocks, with zeros past the filter's length.
template <class T>
class mdf_structure
{
public:
    mdf_structure() = default;
    mdf_structure& operator=(const mdf_structure&) = delete;
    virtual ~mdf_structure() = default;

    virtual void push(const T* x) = 0;
    /// The subband structure has none: it needs a wideband convolution beside it.
    virtual void filter(T* /*estimate*/) {}
    /// With `step` 0 it only updates its delay lines. Returns whether the taps changed.
    virtual bool adapt(const T* error, double step, regularization limits,
                       std::size_t constrain_interval) = 0;
    /// The same block's estimate after adapt(). False if the structure has none.
    virtual bool filter_again(T* /*estimate*/) { return false; }

    virtual void get_taps(T* taps) = 0;
    virtual void set_taps(const T* taps) = 0;
    virtual void reset() = 0;

protected:
    mdf_structure(const mdf_structure&) = default;
};

template <class T>
polymorphic<mdf_structure<T>> make_embedded_mdf(const mdf_layout& layout);
template <class T>
polymorphic<mdf_structure<T>> make_subband_mdf(const mdf_layout& layout);

} // namespace gr::ortho
