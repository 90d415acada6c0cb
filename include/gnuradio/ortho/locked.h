// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <mutex>

namespace gr::ortho
{

/// A pointer to a kernel that holds the owner's lock while it lives, so that
/// `block->kernel()->reset()` is safe in a running flowgraph.
template <class Kernel>
class locked
{
public:
    locked(Kernel& kernel, std::mutex& mutex) : d_lock(mutex), d_kernel(&kernel) {}

    Kernel* operator->() const { return d_kernel; }
    Kernel& operator*() const { return *d_kernel; }

private:
    std::unique_lock<std::mutex> d_lock;
    Kernel* d_kernel;
};

} // namespace gr::ortho
