// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/adaptive.h>

#include "dsp/arguments.h"

namespace gr::ortho::kernel
{

std::vector<std::string> adaptive::advice() const
{
    std::vector<std::string> sentences;
    for (notice& each : notices()) {
        sentences.push_back(std::move(each.sentence));
    }
    return sentences;
}

std::vector<std::string> fault_reporter::news(const adaptive& kernel)
{
    std::vector<std::string> sentences;
    const bool restarted = kernel.restarts() > 0;
    if (restarted && !d_restarted) {
        sentences.emplace_back("the filter diverged and restarted itself; if it has a step, use a "
                               "smaller one. restarts() counts further ones");
    }
    d_restarted = restarted;

    auto dead = kernel.dead_inputs();
    if (dead != d_dead) {
        sentences.push_back(dead.empty() ? "all inputs are alive again"
                                         : text("dead inputs, counted from 0: ", listed(dead)));
        d_dead = std::move(dead);
    }
    for (const auto& [kind, sentence] : kernel.notices()) {
        if (std::find(d_advised.begin(), d_advised.end(), kind) == d_advised.end()) {
            d_advised.push_back(kind);
            sentences.push_back(sentence);
        }
    }
    return sentences;
}

} // namespace gr::ortho::kernel
