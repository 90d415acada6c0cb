// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/arguments.h"
#include "dsp/clean_sample.h"
#include "dsp/divergence.h"
#include "dsp/learning_gate.h"
#include "qrls/regression.h"
#include "qrls/regressors.h"
#include "qrls/step_control.h"
#include "simd/flush_denormals.h"

#include <array>
#include <numeric>

namespace gr::ortho
{

void qrls_settings::validate() const { validate_each(*this); }

namespace kernel
{
namespace
{

const qrls_layout& checked(const qrls_layout& layout)
{
    validate_each(layout);
    require_within("the number of inputs", layout.taps.size(), 1, 4096);
    for (const long length : layout.taps) {
        require(!layout.vector_input || length == 1, "taps", length,
                "1 for each entry of a vector input");
    }
    require_within("the sum of taps for " + layout.algorithm,
                   std::accumulate(layout.taps.begin(), layout.taps.end(), 0L), 1,
                   layout.algorithm == "exact" ? 2048 : 16384);
    return layout;
}

} // namespace

template <class T>
struct qrls_filter<T>::state {
    static constexpr std::size_t most = regression_batch<T>::most;

    explicit state(const qrls_layout& given)
        : layout(given), span(*std::max_element(given.taps.begin(), given.taps.end())),
          lines(given.taps, given.algorithm == "ta" || given.algorithm == "pta"
                                ? std::optional(given.transform)
                                : std::nullopt),
          fit(given.algorithm == "exact" ? make_exact_qr<T>(lines.size())
                                         : make_approximate_qr<T>(lines.size(), given.algorithm)),
          steps(lines.size()), gate(span, 3), scratch(1, lines.size()),
          pointers(given.taps.size() + 1), silent(span)
    {
    }

    /// `filter` applies the taps without adapting. `skip` is for delay lines that hold only
    /// silence.
    enum class action : char { learn, filter, skip };

    action admit(const T* const* in, std::size_t stride, std::size_t index, std::size_t k,
                 bool adapt)
    {
        const std::size_t inputs = layout.taps.size();
        const std::uint64_t bad_before = bad_samples;
        float power = 0;
        float least = bad_power;
        for (std::size_t input = 0; input < inputs; ++input) {
            const T sample = clean_sample(in[input][index * stride], bad_samples);
            lines.put(input, k, sample);
            power += power_of(sample);
            least = std::min(least, power_of(sample));
        }
        weakest[k] = least;
        const std::uint64_t bad_between = bad_samples;
        desired[k] = clean_sample(in[inputs][index], bad_samples);
        const bool open =
            gate.admits({bad_between != bad_before, bad_samples != bad_between,
                         power <= silent_power, power_of(desired[k]) <= silent_power});
        silent = power <= silent_power ? silent + 1 : 0;
        if (silent >= span) {
            return action::skip;
        }
        if (metered < std::max<std::size_t>(span, 256)) {
            level_weight = 1 / static_cast<float>(++metered);
        }
        level = level * (1 - level_weight) + power * (level_weight * share_of_input);
        levels[k] = std::max(level, silent_power);
        return open && adapt ? action::learn : action::filter;
    }

    /// A given delta asks for the paper's algorithm, whose weight is fixed.
    bool chooses_step() const { return !given.weight && !given.delta; }

    void learn(const regression_batch<T>& batch)
    {
        if (chooses_step()) {
            steps.learn(*fit, batch);
        } else {
            fit->learn(batch);
        }
        restarts += fit->take_restarts();
    }

    void run(const simd::split<T>* rows, std::size_t from, std::size_t to)
    {
        while (from < to) {
            if (actions[from] == action::learn) {
                learn({rows + from, &desired[from], &levels[from], &weakest[from], &estimates[from],
                       to - from});
            }
            for (std::size_t k = from; actions[from] != action::learn && k < to; ++k) {
                estimates[k] = actions[from] == action::skip ? T{} : filtered(rows[k]);
            }
            from = std::find_if(&estimates[from], estimates.data() + to, is_runaway<T>) -
                   estimates.data();
            if (from < to) {
                ++restarts;
                fit->restart();
                steps.restart();
                estimates[from++] = T{};
            }
        }
    }

    T filtered(simd::split<T> x) { return simd.product(fit->theta(), x, lines.size()); }

    void process(const T* const* in, std::size_t stride, T* error, T* estimate, std::size_t n,
                 bool adapt)
    {
        const simd::flush_denormals flushing;
        for (std::size_t first = 0; first < n;) {
            const std::size_t count = std::min(n - first, lines.room());
            for (std::size_t k = 0; k < count; ++k) {
                actions[k] = admit(in, stride, first + k, k, adapt);
            }
            const simd::split<T>* rows = lines.finish(count);
            for (std::size_t from = 0; from < count;) {
                std::size_t to = from + 1;
                while (to < count && actions[to] == actions[from]) {
                    ++to;
                }
                run(rows, from, to);
                from = to;
            }
            for (std::size_t k = 0; k < count; ++k) {
                error[first + k] = desired[k] - estimates[k];
            }
            if (estimate != nullptr) {
                std::copy_n(estimates.begin(), count, estimate + first);
            }
            first += count;
        }
    }

    simd::primitives<T> simd = simd::primitives<T>::get();
    qrls_layout layout;
    qrls_settings given;
    qrls_settings settings; // with the weight of the shortest memory filled in
    std::size_t span;
    regressors<T> lines;
    polymorphic<regression<T>> fit;
    step_control<T> steps;
    learning_gate gate;
    simd::planes<T> scratch;
    std::vector<const T*> pointers;
    std::array<action, most> actions{};
    std::array<T, most> desired{};
    std::array<T, most> estimates{};
    std::array<float, most> levels{};
    std::array<float, most> weakest{};
    std::size_t silent;      // consecutive silent instants
    std::size_t metered = 0; // instants in the mean `level`, up to its window
    float share_of_input = 1.0F / static_cast<float>(layout.taps.size());
    float level_weight = 1;
    float level = 0;
    std::uint64_t bad_samples = 0;
    std::uint64_t restarts = 0;
};

template <class T>
qrls_filter<T>::qrls_filter(const qrls_layout& layout, const qrls_settings& settings)
    : d_state(std::make_unique<state>(checked(layout)))
{
    set_settings(settings);
}

template <class T>
qrls_filter<T>::qrls_filter(const qrls_filter& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

template <class T>
qrls_filter<T>::~qrls_filter() = default;

template <class T>
void qrls_filter<T>::process(const T* const* in, T* error, T* estimate, std::size_t n)
{
    d_state->process(in, 1, error, estimate, n, adapt());
}

template <class T>
void qrls_filter<T>::process_vectors(const T* regressors, const T* desired, T* error, T* estimate,
                                     std::size_t n)
{
    auto& pointers = d_state->pointers;
    std::iota(pointers.begin(), pointers.end() - 1, regressors);
    pointers.back() = desired;
    d_state->process(pointers.data(), pointers.size() - 1, error, estimate, n, adapt());
}

template <class T>
std::vector<std::vector<wide_t<T>>> qrls_filter<T>::taps()
{
    state& s = *d_state;
    simd::split<T> all = s.scratch[0];
    all.copy_from(s.fit->theta(), s.lines.size());
    s.lines.to_taps(all);
    std::vector<std::vector<wide_t<T>>> filters(s.layout.vector_input ? 1 : 0);
    for (const long length : s.layout.taps) {
        auto& filter = s.layout.vector_input ? filters.back() : filters.emplace_back();
        for (long i = 0; i < length; ++i) {
            filter.push_back(all[i]);
        }
        all = all + length;
    }
    return filters;
}

template <class T>
void qrls_filter<T>::set_taps(const std::vector<wide_t<T>>& taps)
{
    state& s = *d_state;
    require_taps(taps, s.lines.size());
    for (std::size_t i = 0; i < taps.size(); ++i) {
        s.scratch[0].set(i, static_cast<T>(taps[i]));
    }
    s.lines.from_taps(s.scratch[0]);
    s.fit->set_theta(s.scratch[0]);
}

template <class T>
std::vector<wide_t<T>> qrls_filter<T>::regressor() const
{
    std::vector<wide_t<T>> values(d_state->lines.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = d_state->lines.last()[i];
    }
    return values;
}

template <class T>
const qrls_layout& qrls_filter<T>::layout() const
{
    return d_state->layout;
}

template <class T>
const qrls_settings& qrls_filter<T>::settings() const
{
    return d_state->settings;
}

template <class T>
const qrls_settings& qrls_filter<T>::given_settings() const
{
    return d_state->given;
}

template <class T>
qrls_settings qrls_filter<T>::settings_in_use() const
{
    const state& s = *d_state;
    qrls_settings in_use = s.settings;
    if (s.chooses_step()) {
        in_use.weight = *s.settings.weight + (1 - s.steps.gain()) * (1 - *s.settings.weight);
    }
    return in_use;
}

// The approximate filters take a step of about 1 - w^2N, and the exact one needs a memory of
// several times its length.
template <class T>
void qrls_filter<T>::set_settings(const qrls_settings& settings)
{
    settings.validate();
    state& s = *d_state;
    const double memory =
        static_cast<double>(s.lines.size()) * (s.layout.algorithm == "exact" ? 8 : 1);
    if (!s.chooses_step()) {
        s.steps.restart();
    }
    s.given = s.settings = settings;
    s.settings.weight = settings.weight.value_or(std::max(0.99, 1 - 1 / memory));
    s.fit->set_settings(s.settings);
}

template <class T>
void qrls_filter<T>::reset()
{
    state& s = *d_state;
    s.lines.reset();
    s.fit->restart();
    s.steps.restart();
    s.gate.reset();
    s.silent = s.span;
    s.metered = 0;
    s.level = 0;
    s.bad_samples = s.restarts = 0;
}

template <class T>
std::size_t qrls_filter<T>::num_inputs() const
{
    return layout().vector_input ? 2 : layout().taps.size() + 1;
}

template <class T>
std::uint64_t qrls_filter<T>::bad_samples() const
{
    return d_state->bad_samples;
}

template <class T>
std::uint64_t qrls_filter<T>::restarts() const
{
    return d_state->restarts;
}

template class qrls_filter<float>;
template class qrls_filter<std::complex<float>>;

} // namespace kernel
} // namespace gr::ortho
