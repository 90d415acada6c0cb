// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancel/memory_bank.h"

#include <cmath>

namespace gr::ortho::cancel
{
namespace
{

/// In samples. By then the fit's own noise is 30 dB under the wanted signal for 4096 taps.
constexpr double longest_memory = 1 << 22;

/// Evidence is saved energy, in units of the noise that one direction of a block's fit holds: all
/// of it if the wanted signal is a tone, and little if it is white. It is then at most a log
/// likelihood ratio: chance reaches x about once in e^x tries.
constexpr double evidence_to_serve = 4;
/// Past this the path has changed, and the longer fits start again from the shorter.
constexpr double evidence_to_forget = 12;
/// The fit that showed the change keeps this much, so that it serves on if the path keeps moving.
constexpr double evidence_kept = 5;
/// That share is averaged over so many blocks, doubled for safety, and never taken for less than
/// this.
constexpr double concentration_memory = 8;
constexpr double least_unit = 0.1;

/// A block whose own fit explains so many times more than chance may hold a jump of the path. The
/// evidence has so many blocks to confirm it.
constexpr double great_surprise = 12;
constexpr std::size_t suspicious_blocks = 8;

/// Taps help once they explain twice what chance would. This much more, in samples of the wanted
/// signal, covers the spread of chance when there are few of them.
constexpr double chance_margin = 10;
/// A burst of the wanted signal may hide the interference from a short memory for so many blocks.
constexpr std::size_t trusted_blocks = 8;

/// Sums in single precision cannot show that a fit leaves less of the error than this.
constexpr double least_share_left = 1e-5;

enum scratch_row : std::size_t { in_use, gradient, cross, difference, image, step, scratch_rows };

template <class T>
std::variant<dense_gram<T>, toeplitz_gram<T>> make_gram(const shape& sizes, std::size_t sums)
{
    if (sizes.is_dense()) {
        return dense_gram<T>(sizes, sums);
    }
    return toeplitz_gram<T>(sizes, sums);
}

template <class Fit>
std::vector<Fit> make_fits(const shape& sizes)
{
    std::vector<Fit> fits;
    fits.push_back({0, {Fit::rows, sizes.unknowns()}});
    for (std::size_t memory = 2 * sizes.shortest_block();
         static_cast<double>(memory) < longest_memory / 3; memory *= 4) {
        fits.push_back({static_cast<double>(memory), {Fit::rows, sizes.unknowns()}});
    }
    fits.push_back({longest_memory, {Fit::rows, sizes.unknowns()}});
    return fits;
}

} // namespace

template <class T>
memory_bank<T>::memory_bank(const shape& sizes)
    : d_size(sizes.unknowns()), d_fits(make_fits<fit>(sizes)),
      d_gram(make_gram<T>(sizes, d_fits.size())), d_scratch(scratch_rows, d_size),
      d_zeros(1, d_size), d_chosen(d_fits.size() - 1)
{
}

template <class T>
void memory_bank<T>::set_memory(std::optional<double> memory)
{
    d_memory = memory;
    d_fits.back().memory = memory.value_or(longest_memory);
    if (memory) {
        std::visit([&](auto& gram) { copy(gram, d_chosen, d_fits.size() - 1); }, d_gram);
        d_chosen = d_fits.size() - 1;
    }
}

template <class T>
void memory_bank<T>::clear()
{
    for (fit& each : d_fits) {
        each.vectors.clear();
        each.span = each.evidence = 0;
        each.is_idle = false;
    }
    d_scratch.clear();
    d_scatters = {};
    d_blocks = 0;
    d_concentration = 0.5;
    d_trust = d_suspicion = 0;
    d_is_surprised = false;
    d_chosen = d_fits.size() - 1;
}

template <class T>
void memory_bank<T>::subtract(vector a, vector b, vector out) const
{
    out.copy_from(a, d_size);
    d_simd.add_scaled(out, -1, b, d_size);
}

template <class T>
template <class Gram>
void memory_bank<T>::copy(Gram& gram, std::size_t from, std::size_t to)
{
    if (from == to) {
        return;
    }
    gram.copy(from, to);
    for (std::size_t row = 0; row < d_fits[to].vectors.size(); ++row) {
        d_fits[to].vectors[row].copy_from(d_fits[from].vectors[row], d_size);
    }
    d_fits[to].span = d_fits[from].span;
    d_fits[to].evidence = d_fits[from].evidence;
}

template <class T>
void memory_bank<T>::learn(const simd::split<T>* lines, simd::split<T> error, std::size_t n)
{
    std::visit(
        [&](auto& gram) {
            gram.measure(lines, error, n, d_scratch[gradient]);
            learn(gram, d_loops.measure(error, n).energy, n);
        },
        d_gram);
}

template <class T>
template <class Gram>
void memory_bank<T>::learn(Gram& gram, double energy, std::size_t n)
{
    const auto length = static_cast<double>(n);
    d_scratch[in_use].copy_from(taps(), d_size);
    for (std::size_t k = 1; k + 1 < d_fits.size(); ++k) {
        const bool is_idle = d_memory || d_fits[k].memory < length;
        if (d_fits[k].is_idle && !is_idle) {
            copy(gram, 0, k);
        }
        d_fits[k].is_idle = is_idle;
    }

    // The block's own fit says how much of the error is no interference.
    fit& own = d_fits[0];
    gram.blend(0, 0, 1);
    own.unsolved().copy_from(d_scratch[gradient], d_size);
    gram.solve(0, own.unsolved(), d_scratch[step]);
    const double explained = inner(d_scratch[step], d_scratch[gradient]);
    const double left = std::max(energy - explained, least_share_left * energy);
    const double weight = (length - static_cast<double>(d_size)) / (left + 1e-30);
    gram.multiply(d_scratch[in_use], d_scratch[cross]);
    d_simd.add_scaled(d_scratch[cross], 1, d_scratch[gradient], d_size);
    d_simd.add_scaled(d_scratch[step], 1, d_scratch[in_use], d_size);

    // Two blocks' own fits differ by the noise in both, whatever its spectrum.
    subtract(d_scratch[step], own.taps(), d_scratch[difference]);
    gram.multiply(d_scratch[difference], d_scratch[image]);
    const double noise = noise_of_a_fit(inner(d_scratch[difference], d_scratch[image]) / 2);
    judge(gram, noise);
    watch_for_a_jump(explained / std::max(usual_noise(), static_cast<double>(d_size) / weight));

    gram.blend(0, 0, weight);
    own.earlier_taps().copy_from(own.taps(), d_size);
    own.taps().copy_from(d_scratch[step], d_size);
    d_simd.scale(own.unsolved(), weight, d_size);
    own.cross().copy_from(d_scratch[cross], d_size);
    d_simd.scale(own.cross(), weight, d_size);
    own.span = length;

    for (std::size_t k = 1; k < d_fits.size(); ++k) {
        fit& each = d_fits[k];
        if (each.is_idle) {
            continue;
        }
        const double keep = each.span > 0 ? std::exp(-length / each.memory) : 0;
        gram.blend(k, keep, weight);
        each.span = keep * each.span + length;
        d_simd.scale(each.cross(), keep, d_size);
        d_simd.add_scaled(each.cross(), weight, d_scratch[cross], d_size);
        // Its own gradient follows from that of the taps in use, with no second pass over samples.
        subtract(each.taps(), d_scratch[in_use], d_scratch[difference]);
        gram.multiply(d_scratch[difference], d_scratch[image]);
        d_simd.scale(each.unsolved(), keep, d_size);
        d_simd.add_scaled(each.unsolved(), weight, d_scratch[gradient], d_size);
        d_simd.add_scaled(each.unsolved(), -weight, d_scratch[image], d_size);
        gram.solve(k, each.unsolved(), d_scratch[step]);
        each.earlier_taps().copy_from(each.taps(), d_size);
        d_simd.add_scaled(each.taps(), 1, d_scratch[step], d_size);
    }
    choose(gram);

    // Chance explains a sample for each unknown, or less if the references are narrow.
    const auto unknowns = static_cast<double>(d_size);
    const double chance = d_blocks > 1 ? std::min(unknowns, noise * weight) : unknowns;
    const fit& chosen = d_fits[d_chosen];
    if (inner(chosen.taps(), chosen.cross()) > 2 * chance + chance_margin) {
        d_trust = trusted_blocks;
    } else if (d_trust > 0) {
        --d_trust;
    }
}

template <class T>
double memory_bank<T>::noise_of_a_fit(double scatter)
{
    // One block's scatter may be small by chance, and a median lets a jump's be forgotten at once.
    d_scatters[d_blocks++ % d_scatters.size()] = scatter;
    return std::max(scatter, usual_noise());
}

template <class T>
double memory_bank<T>::usual_noise() const
{
    auto sorted = d_scatters;
    std::sort(sorted.begin(), sorted.end());
    return sorted[sorted.size() / 2];
}

/// `surprise` is what the block's own fit explained, over what chance would.
template <class T>
void memory_bank<T>::watch_for_a_jump(double surprise)
{
    d_is_surprised = false;
    if (d_suspicion > 0) {
        --d_suspicion;
    } else if (!d_memory && d_blocks > d_scatters.size() && surprise > great_surprise) {
        d_is_surprised = true;
        d_suspicion = suspicious_blocks;
    }
}

template <class T>
template <class Gram>
void memory_bank<T>::judge(Gram& gram, double noise)
{
    if (d_memory || !(noise > 0)) {
        return;
    }
    // Other taps would have left `apart - 2 along` more energy than those in use did.
    struct comparison {
        double apart;
        double along;
    };
    const auto compare = [&](const fit& each) {
        subtract(each.earlier_taps(), d_scratch[in_use], d_scratch[difference]);
        gram.multiply(d_scratch[difference], d_scratch[image]);
        return comparison{inner(d_scratch[difference], d_scratch[image]),
                          inner(d_scratch[difference], d_scratch[gradient])};
    };
    const auto excess = [](comparison of) { return of.apart - 2 * of.along; };

    // One block's taps err where the noise is, so they probe how much of it one direction holds.
    const comparison own = compare(d_fits[0]);
    if (own.apart > 0) {
        const double share = 2 * own.along * own.along / own.apart / noise;
        d_concentration += (std::min(2.0, share) - d_concentration) / concentration_memory;
    }
    const double unit = noise * std::clamp(2 * d_concentration, least_unit, 1.0);

    const double to_beat = excess(compare(d_fits.back()));
    for (std::size_t k = 0; k + 1 < d_fits.size(); ++k) {
        fit& each = d_fits[k];
        if (each.is_idle) {
            each.evidence = 0;
        } else {
            const double saved = to_beat - excess(k == 0 ? own : compare(each));
            each.evidence = std::max(0.0, each.evidence + saved / unit);
        }
    }
}

template <class T>
template <class Gram>
void memory_bank<T>::choose(Gram& gram)
{
    const std::size_t longest = d_fits.size() - 1;
    d_chosen = longest;
    double best = evidence_to_serve;
    for (std::size_t k = 0; !d_memory && k < longest; ++k) {
        if (d_fits[k].evidence > best) {
            best = d_fits[k].evidence;
            d_chosen = k;
        }
    }
    if (best > evidence_to_forget && d_suspicion > 0) {
        // After a jump, even a short memory holds enough of the old path to spoil a long one.
        d_fits[0].evidence = std::min(d_fits[0].evidence, evidence_kept);
        for (std::size_t k = 1; k <= longest; ++k) {
            copy(gram, 0, k);
            d_fits[k].evidence = 0;
        }
        d_chosen = d_suspicion = 0;
    } else if (best > evidence_to_forget) {
        for (std::size_t k = d_chosen + 1; k <= longest; ++k) {
            copy(gram, d_chosen, k);
        }
        for (fit& each : d_fits) {
            each.evidence = std::max(0.0, each.evidence - (best - evidence_kept));
        }
    }
}

template class memory_bank<float>;
template class memory_bank<std::complex<float>>;

} // namespace gr::ortho::cancel
