// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/constraints.h>

#include "dsp/arguments.h"
#include "stream/messages.h"

namespace gr::ortho
{

/// `present`, changed by the keys constraints and response, if the command has either.
template <class T>
std::optional<constraint_set<T>> read_constraints(message_reader& command,
                                                  const constraint_set<T>& present)
{
    const auto entries = command.numbers<wide_t<T>>("constraints");
    const auto response = command.numbers<wide_t<T>>("response");
    if (!entries && !response) {
        return std::nullopt;
    }
    constraint_set<T> set{present.columns, response.value_or(present.response)};
    if (entries) {
        const std::size_t rows = present.columns.front().size();
        const std::size_t count = set.response.size();
        require(entries->size() == rows * count, "the length of constraints", entries->size(),
                rows * count, ": ", rows, " rows, with an entry for each one of response");
        set.columns.assign(count, std::vector<wide_t<T>>(rows));
        for (std::size_t i = 0; i < entries->size(); ++i) {
            set.columns[i % count][i / count] = (*entries)[i];
        }
    }
    return set;
}

} // namespace gr::ortho
