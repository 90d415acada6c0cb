// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/blind_algebra.h"

#include <array>
#include <limits>
#include <optional>

namespace gr::ortho::blind
{

/// Chooses how long to remember. It keeps the covariance over several spans of time, each with its
/// own weights, and uses those that have done best on batches that they had not yet learned from.
class memory_bank
{
public:
    /// `rows` is the size of the covariance.
    memory_bank(std::size_t rows, std::size_t batch, const weight_vector& first)
        : d_batch(static_cast<double>(batch)), d_own_fit(first),
          d_spans(span_batches.size(), span{matrix(rows, rows), first})
    {
    }

    /// `loss(w)` is what the weights lose on this batch, as a power. `solve(R, w)` improves w.
    /// A `fixed` memory, in samples, replaces the choice.
    template <class Loss, class Solve>
    void learn(const matrix& batch, std::optional<long> fixed, const Loss& loss, const Solve& solve)
    {
        if (fixed) {
            d_chosen = 0;
            add(d_spans[0], batch, std::max(1.0, static_cast<double>(*fixed) / d_batch), solve);
            std::for_each(d_spans.begin() + 1, d_spans.end(), [](span& each) { each.weight = 0; });
            return;
        }
        const auto floored = [&](const weight_vector& w) { return std::max(tiny, loss(w)); };
        std::array<double, span_batches.size()> losses{};
        std::transform(d_spans.begin(), d_spans.end(), losses.begin(),
                       [&](const span& each) { return floored(each.weights); });
        choose(losses);

        std::optional<double> own_loss;
        for (std::size_t k = 0; k < d_spans.size(); ++k) {
            span& each = d_spans[k];
            const bool jumped = each.notes_a_jump(losses[k]);
            if (jumped && !own_loss) {
                d_own_fit = weights();
                solve(batch, d_own_fit);
                own_loss = floored(d_own_fit);
            }
            // A wanted signal that comes on also raises the loss, but no other weights lower it.
            if (jumped && losses[k] > jump * *own_loss) {
                each.start(batch, d_own_fit, straddling_weight);
            } else {
                add(each, batch, span_batches[k], solve);
            }
        }
    }

    /// Forgets all but `r`, which is worth so many samples.
    void start(const matrix& r, const weight_vector& w, std::size_t samples)
    {
        for (span& each : d_spans) {
            each.start(r, w, static_cast<double>(samples) / d_batch);
            each.regret = 1;
        }
    }

    /// For when `solve` itself has changed.
    template <class Solve>
    void solve_again(const Solve& solve)
    {
        for (span& each : d_spans) {
            if (each.weight > 0) {
                solve(each.mean, each.weights);
            }
        }
    }

    const weight_vector& weights() const { return d_spans[d_chosen].weights; }
    const matrix& mean() const { return d_spans[d_chosen].mean; }
    double samples_remembered() const { return std::max(1.0, d_spans[d_chosen].weight) * d_batch; }

private:
    static constexpr std::array<double, 5> span_batches{2, 8, 32, 128, 512};
    static constexpr double solves_per_span = 8;
    // Chance does not move the power of 64 samples by 6 dB.
    static constexpr double jump = 4;
    // The batch in which the scene changed holds the old one too, so the next one replaces it.
    static constexpr double straddling_weight = 1e-4;
    static constexpr double usual_batches = 8;
    // One leak of a 40 dB pulse then bars the spans that had forgotten it for some 600 batches.
    static constexpr double regret_batches = 64;
    // A shorter span must win by more than the scatter of the regrets in a steady scene.
    static constexpr double handicap = 1.002;
    static constexpr double tiny = 1e-100;

    struct span {
        matrix mean;
        weight_vector weights;
        double weight = 0; // in batches
        double unsolved = 0;
        double usual_log_loss = 0;
        double regret = 1; // the mean of its loss over the least of any span

        void start(const matrix& r, const weight_vector& w, double its_weight)
        {
            blend(mean, r, 1);
            weights = w;
            weight = its_weight;
            unsolved = 0;
        }

        bool notes_a_jump(double loss)
        {
            const double rise = std::log(loss) - usual_log_loss;
            usual_log_loss += rise / std::clamp(weight, 1.0, usual_batches);
            return weight >= 1 && rise > std::log(jump);
        }
    };

    template <class Solve>
    static void add(span& to, const matrix& batch, double batches, const Solve& solve)
    {
        to.weight = std::min(to.weight + 1, batches);
        blend(to.mean, batch, 1 / to.weight);
        if (++to.unsolved >= to.weight / solves_per_span) {
            to.unsolved = 0;
            solve(to.mean, to.weights);
        }
    }

    void choose(const std::array<double, span_batches.size()>& losses)
    {
        const double least = *std::min_element(losses.begin(), losses.end());
        double to_beat = std::numeric_limits<double>::infinity();
        for (std::size_t k = d_spans.size(); k-- > 0;) {
            double& regret = d_spans[k].regret;
            regret += (std::min(losses[k] / least, worst_regret) - regret) / regret_batches;
            if (regret < to_beat) {
                to_beat = regret / handicap;
                d_chosen = k;
            }
        }
    }
    static constexpr double worst_regret = 1e4;

    double d_batch;
    weight_vector d_own_fit;
    std::vector<span> d_spans;
    std::size_t d_chosen = 0;
};

} // namespace gr::ortho::blind
