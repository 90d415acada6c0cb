// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::ortho::kernel
{

/// A piece of advice. Its sentence may have figures that change; its kind stays.
struct notice {
    std::string kind;
    std::string sentence;
};

/// The verbs that every kernel has. A kernel is not thread-safe; a block locks around it.
class ORTHO_API adaptive
{
public:
    adaptive() = default;
    adaptive& operator=(const adaptive&) = delete;
    virtual ~adaptive() = default;

    /// False freezes what was learned; the filter keeps filtering.
    void set_adapt(bool adapt) { d_adapt = adapt; }
    bool adapt() const { return d_adapt; }

    /// Forgets all input and all counts. Settings stay.
    virtual void reset() = 0;

    virtual std::size_t num_inputs() const = 0;

    /// Output n + latency() belongs to input n.
    virtual std::size_t latency() const { return 0; }

    /// Input samples that were NaN, infinite or above 1e15 in magnitude, and so taken as zero.
    virtual std::uint64_t bad_samples() const = 0;

    /// How often the filter diverged and started over.
    virtual std::uint64_t restarts() const { return 0; }

    /// Inputs that carry nothing while others do.
    virtual std::vector<std::size_t> dead_inputs() const { return {}; }

    /// What the user should be told of the present state.
    virtual std::vector<notice> notices() const { return {}; }
    /// The notices' sentences.
    virtual std::vector<std::string> advice() const;

protected:
    /// Each kernel's copy goes on exactly as the original would.
    adaptive(const adaptive&) = default;

private:
    bool d_adapt = true;
};

/// Turns a kernel's faults into sentences, each kind of them said once.
class ORTHO_API fault_reporter
{
public:
    std::vector<std::string> news(const adaptive& kernel);

private:
    bool d_restarted = false;
    std::vector<std::size_t> d_dead;
    std::vector<std::string> d_advised; // kinds
};

} // namespace gr::ortho::kernel
