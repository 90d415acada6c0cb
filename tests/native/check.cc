// SPDX-License-Identifier: GPL-3.0-or-later
// Runs every kernel on every SIMD target of this CPU. Each must reach a figure that a closed form
// gives, and allocate nothing while it processes, through silence, bad samples and a moved echo.
// A copy made in mid-stream must go on bit for bit.

#include <gnuradio/ortho/kernel/array_calibrator.h>
#include <gnuradio/ortho/kernel/blind_beamformer.h>
#include <gnuradio/ortho/kernel/burst_receiver.h>
#include <gnuradio/ortho/kernel/cordic.h>
#include <gnuradio/ortho/kernel/direction_finder.h>
#include <gnuradio/ortho/kernel/echo_canceller.h>
#include <gnuradio/ortho/kernel/householder_transform.h>
#include <gnuradio/ortho/kernel/interference_canceller.h>
#include <gnuradio/ortho/kernel/lattice_dfe.h>
#include <gnuradio/ortho/kernel/lattice_filter.h>
#include <gnuradio/ortho/kernel/mdf_filter.h>
#include <gnuradio/ortho/kernel/qrls_filter.h>
#include <gnuradio/ortho/kernel/receiver.h>
#include <gnuradio/ortho/kernel/steered_beamformer.h>
#include <gnuradio/ortho/kernel/subband_beamformer.h>
#include <gnuradio/ortho/simd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <random>

namespace
{

std::size_t allocations = 0;

} // namespace

// Everything that allocates ends in one of these, FFTW and Eigen too.
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size)
{
    ++allocations;
    return __libc_malloc(size);
}

void* memalign(std::size_t alignment, std::size_t size)
{
    ++allocations;
    return __libc_memalign(alignment, size);
}

void* aligned_alloc(std::size_t alignment, std::size_t size) { return memalign(alignment, size); }

int posix_memalign(void** memory, std::size_t alignment, std::size_t size)
{
    *memory = memalign(alignment, size);
    return *memory == nullptr ? ENOMEM : 0;
}
}

namespace gr::ortho
{

namespace
{

using complex = std::complex<float>;
constexpr std::size_t length = 40000;
constexpr std::size_t piece = 1000;
constexpr std::size_t trouble_at = 20000;

int passed = 0;
int failed = 0;

template <class T>
std::vector<T> noise(unsigned seed)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> normal(0, 0.2F);
    std::vector<T> samples(length);
    for (T& sample : samples) {
        const float re = normal(random);
        sample = from_parts<T>(re, normal(random));
    }
    return samples;
}

template <class T>
std::vector<T> troubled(std::vector<T> samples)
{
    std::fill_n(&samples[trouble_at], 600, T{});
    samples[trouble_at + 900] = std::nanf("");
    return samples;
}

void report(bool is_good, const std::string& name, const std::string& finding)
{
    ++(is_good ? passed : failed);
    if (!is_good) {
        std::printf("FAILED %s on %s: %s\n", name.c_str(), simd::target().c_str(), finding.c_str());
    }
}

/// Hands the stream on from copy to copy, and counts the errors that differ from `expected`.
template <class Kernel, class Process, class Miss>
std::size_t count_changes(std::unique_ptr<Kernel> kernel, const Process& process, const Miss& miss,
                          const std::vector<std::complex<double>>& expected)
{
    std::size_t changes = 0;
    for (std::size_t first = 0; first < length; first += piece) {
        // This falls in the convergence, in the filters' freeze and right after the bad sample.
        if (first % (5 * piece) == piece) {
            auto copy = std::make_unique<Kernel>(*kernel);
            process(*kernel, first, piece); // would disturb any memory that they share
            kernel = std::move(copy);
        }
        process(*kernel, first, piece);
        for (std::size_t k = first; k < first + piece; ++k) {
            changes += std::complex<double>(miss(k)) == expected[k] ? 0 : 1;
        }
    }
    return changes;
}

/// `process(kernel, first, count)` makes some outputs, and `miss(k)` is the error of one.
template <class Kernel, class Process, class Miss>
void check(const std::string& name, Kernel& kernel, double most_db, const Process& process,
           const Miss& miss)
{
    auto unused = std::make_unique<Kernel>(kernel);
    const std::size_t before = allocations;
    for (std::size_t first = 0; first < length; first += piece) {
        process(kernel, first, piece);
    }
    const std::size_t allocated = allocations - before;
    std::vector<std::complex<double>> errors(length);
    double power = 0;
    for (std::size_t k = 0; k < length; ++k) {
        errors[k] = miss(k);
        power += k >= length - 2000 ? std::norm(errors[k]) / 2000 : 0;
    }
    const double found = 10 * std::log10(power + 1e-30);
    report(found <= most_db && allocated == 0, name,
           std::to_string(found) + " dB, " + std::to_string(allocated) + " allocations");
    const std::size_t changes = count_changes(std::move(unused), process, miss, errors);
    report(changes == 0, name, "copying changed " + std::to_string(changes) + " outputs");
}

/// The desired signal is half of the input, 2 samples late, and then `later` samples more.
template <class T, class Filter, class Call>
void check_filter(const std::string& name, Filter&& filter, double most_db, const Call& call,
                  std::size_t later = 0)
{
    const std::vector<T> clean = noise<T>(1);
    std::vector<T> delayed(length);
    for (std::size_t k = 2 + later; k < length; ++k) {
        delayed[k] = clean[k - 2 - (k > trouble_at / 2 ? later : 0)] / 2.0F;
    }
    const std::vector<T> x = troubled(clean);
    const std::vector<T> d = troubled(delayed);
    std::vector<T> error(length);
    const auto process = [&](auto& each, std::size_t first, std::size_t n) {
        const std::array<const T*, 2> in{&x[first], &d[first]};
        each.set_adapt(first != 5000);
        call(each, in.data(), &error[first], n);
    };
    check(name, filter, most_db, process, [&](std::size_t k) { return error[k]; });
}

template <class T>
void check_filters()
{
    const auto plain = [](auto& filter, auto in, T* error, std::size_t n) {
        filter.process(in, error, nullptr, n);
    };
    const auto lattice = [](auto& filter, auto in, T* error, std::size_t n) {
        filter.process(in, {error, nullptr, nullptr, nullptr}, n);
    };
    for (const std::string arithmetic : {"float", "givens", "newton", "cordic"}) {
        check_filter<T>(arithmetic, kernel::lattice_filter<T>({3}, {0.99, {}, arithmetic, {}}), -40,
                        lattice);
    }
    for (const std::string algorithm : {"qrlms", "a", "ta", "pta", "exact"}) {
        check_filter<T>(algorithm, kernel::qrls_filter<T>({{20}, algorithm}), -80, plain);
    }
    for (const std::string structure : {"dft", "dft_ola", "subband", "dct", "dht"}) {
        if (!is_complex<T> || (structure != "dct" && structure != "dht")) {
            check_filter<T>(structure, kernel::mdf_filter<T>({48, 16, structure, false, {}}), -50,
                            plain);
        }
    }
    for (const auto& [taps, order] : {std::pair{20L, 1L}, {4L, 5L}, {300L, 1L}}) {
        check_filter<T>("interference", kernel::interference_canceller<T>({taps, 1, order, {}}),
                        -50, plain, taps == 20 ? 700 : 0);
    }
    for (const bool delayless : {false, true}) {
        const echo_layout layout{256, 64, 8000, {}, 0, delayless, !delayless, {}};
        check_filter<T>("echo", kernel::echo_canceller<T>(layout), -50, plain, 700);
        echo_layout stereo = layout;
        stereo.num_references = 2;
        const auto twice = [](auto& filter, auto in, T* error, std::size_t n) {
            const std::array<const T*, 3> all{in[0], in[0], in[1]};
            filter.process(all.data(), error, nullptr, n);
        };
        check_filter<T>("stereo echo", kernel::echo_canceller<T>(stereo), -50, twice, 700);
    }
}

void check_arrays()
{
    const std::vector<complex> wanted = noise<complex>(2);
    const std::vector<complex> jammer = noise<complex>(3);
    std::array<std::vector<complex>, 3> x;
    for (std::size_t k = 0; k < length; ++k) {
        x[0].push_back(wanted[k] + 10.0F * jammer[k]);
        x[1].push_back(wanted[k] + complex(0, 10) * jammer[k]);
        x[2].push_back(wanted[k] - 10.0F * jammer[k]);
    }
    for (auto& sensor : x) {
        sensor = troubled(sensor);
    }
    std::array<std::vector<complex>, 2> y{std::vector<complex>(length),
                                          std::vector<complex>(length)};
    const auto in = [&](std::size_t k) {
        return std::array<const complex*, 3>{&x[0][k], &x[1][k], &x[2][k]};
    };
    const auto out = [&](std::size_t k) { return std::array<complex*, 2>{&y[0][k], &y[1][k]}; };
    const auto against_wanted = [&](std::size_t k) { return y[0][k] - wanted[k]; };

    for (const std::string algorithm : {"smi", "lms", "nlms", "qn", "rls"}) {
        beam_settings settings;
        settings.algorithm = algorithm;
        kernel::lcmv_beamformer<complex> beam({{{1, 1, 1}}, {1}}, 1, settings);
        check(
            algorithm, beam, -25,
            [&](auto& each, auto k, auto n) { each.process(in(k).data(), &y[0][k], n); },
            against_wanted);
    }
    kernel::householder_transform<complex> transform({{{1, 1, 1}, {1, {0, 1}, -1}}, {1, 0}});
    check(
        "transform", transform, -100,
        [&](auto& each, auto k, auto n) { each.process(in(k).data(), out(k).data(), 2, n); },
        against_wanted);
    calibrator_layout layout;
    layout.num_inputs = 3;
    kernel::array_calibrator calibrator(layout);
    check(
        "calibrator", calibrator, -5,
        [&](auto& each, auto k, auto n) { each.process(in(k).data(), out(k).data(), 2, n); },
        [&](std::size_t k) { return y[0][k] - y[1][k]; });
}

// A quarter turn between sensors half a wavelength apart is a wave from 30 degrees.
void check_direction_finder()
{
    const std::vector<complex> wave = noise<complex>(7);
    std::array<std::vector<complex>, 2> x{noise<complex>(8), noise<complex>(9)};
    for (std::size_t k = 0; k < length; ++k) {
        x[0][k] += 10.0F * wave[k];
        x[1][k] += complex(0, 10) * wave[k];
    }
    x = {troubled(x[0]), troubled(x[1])};
    finder_settings settings;
    settings.positions = {{0, 0.25, 0}, {0, -0.25, 0}};
    settings.frequency = speed_of_light;
    kernel::direction_finder finder(settings);
    std::vector<double> azimuths(length / piece);
    const auto process = [&](auto& each, std::size_t k, std::size_t n) {
        const std::array<const complex*, 2> in{&x[0][k], &x[1][k]};
        each.process(in.data(), n);
        const std::size_t before = allocations;
        azimuths[k / piece] = each.picked().value_or(0);
        allocations = before; // the search is no part of processing, and may allocate
    };
    check("direction finder", finder, -25, process,
          [&](std::size_t k) { return azimuths[k / piece] - 30; });
}

// A signal of unit modulus on antenna 0. The others hear it too for max_ratio, and else a jammer.
void check_blind_beams()
{
    const std::vector<complex> phases = noise<complex>(7);
    const std::vector<complex> jammer = noise<complex>(8);
    for (const std::string method : {"power_inversion", "max_ratio", "constant_modulus"}) {
        std::array<std::vector<complex>, 2> x{noise<complex>(9), noise<complex>(10)};
        for (std::size_t k = 0; k < length; ++k) {
            const complex wanted = phases[k] / std::abs(phases[k]);
            const complex other = method == "max_ratio" ? wanted : 30.0F * jammer[k];
            x[0][k] = 0.01F * x[0][k] + wanted + (method == "max_ratio" ? 0 : other);
            x[1][k] = 0.01F * x[1][k] + complex(0, 1) * other;
        }
        x = {troubled(x[0]), troubled(x[1])};
        std::vector<complex> y(length);
        kernel::blind_beamformer beam({2, method, method == "max_ratio" ? 1 : 2});
        const auto process = [&](auto& each, std::size_t k, std::size_t n) {
            const std::array<const complex*, 2> in{&x[0][k], &x[1][k]};
            each.process(in.data(), &y[k], n);
        };
        check(method, beam, -25, process, [&](std::size_t k) { return std::abs(y[k]) - 1; });
    }
}

// A wave from straight ahead, which presteering only delays.
void check_presteering()
{
    const std::vector<float> x = troubled(noise<float>(6));
    std::vector<float> y(length);
    steering aim;
    aim.positions = {{0, 0.05, 0}, {0, -0.05, 0}};
    aim.sample_rate = 16000;
    aim.taps = 3; // which delay it by one more sample
    kernel::steered_beamformer<float> beam(aim);
    const std::size_t latency = beam.latency();
    const auto process = [&](auto& each, std::size_t k, std::size_t n) {
        const std::array<const float*, 2> in{&x[k], &x[k]};
        each.process(in.data(), &y[k], n);
    };
    check("presteering", beam, -80, process, [&](std::size_t k) {
        return k < latency || std::isnan(x[k - latency]) ? y[k] : y[k] - x[k - latency];
    });
}

// A wave from straight ahead, under a stronger one that reaches each sensor a sample later.
// That one is high-passed, as near 0 Hz all directions look alike.
template <class T>
void check_subband(const std::string& signal)
{
    const std::vector<T> wanted = noise<T>(7);
    const std::vector<T> other = noise<T>(8);
    std::array<std::vector<T>, 3> x{wanted, wanted, wanted};
    for (std::size_t m = 0; m < x.size(); ++m) {
        for (std::size_t k = m + 1; k < length; ++k) {
            x[m][k] += 3.0F * (other[k - m] - other[k - m - 1]);
        }
        x[m] = troubled(x[m]);
    }
    std::vector<T> y(length);
    kernel::subband_beamformer<T> beam(
        {{{0, 0.025, 0}, {0, 0, 0}, {0, -0.025, 0}}, 16000, 128, signal, speed_of_sound}, {});
    const std::size_t latency = beam.latency();
    const auto process = [&](auto& each, std::size_t k, std::size_t n) {
        const std::array<const T*, 3> in{&x[0][k], &x[1][k], &x[2][k]};
        each.process(in.data(), &y[k], n);
    };
    check("subband " + signal, beam, -20, process,
          [&](std::size_t k) { return k < latency ? y[k] : y[k] - wanted[k - latency]; });
}

void check_equalizer()
{
    std::vector<complex> symbols = noise<complex>(4);
    std::vector<complex> x(length);
    std::vector<complex> soft(length);
    for (std::size_t k = 0; k < length; ++k) {
        symbols[k] = symbols[k].real() > 0 ? 1 : -1;
        x[k] = complex(0, 0.5F) * symbols[k] + (k > 0 ? 0.3F * symbols[k - 1] : 0);
    }
    x = troubled(x);
    dfe_settings settings;
    settings.training_sequence.assign(symbols.begin(), symbols.begin() + 100);
    kernel::lattice_dfe<complex> dfe({{1, -1}, 1, 1, 5, 3, 2}, settings);
    kernel::burst_receiver bursts(dfe);
    dfe.start_training();
    const auto process = [&](auto& each, std::size_t k, std::size_t n) {
        const complex* in = &x[k];
        each.process(&in, {&soft[k], nullptr, nullptr, nullptr}, n);
    };
    check("dfe", dfe, -40, process,
          [&](std::size_t k) { return soft[k] - (k < 2 ? 0 : symbols[k - 2]); });

    std::vector<std::size_t> starts(piece);
    const auto receive = [&](auto& each, std::size_t k, std::size_t n) {
        const complex* in = &x[k];
        each.take(&in, n);
        each.flush();
        starts.clear();
        each.give(&soft[k], n, starts);
    };
    const std::size_t late = bursts.latency();
    check("bursts", bursts, -40, receive,
          [&](std::size_t k) { return soft[k] - (k < late ? 0 : symbols[k - late]); });
}

// BPSK with triangular pulses and an echo, on a carrier. A stream of one symbol for each item.
void check_receiver()
{
    const std::vector<complex> bits = noise<complex>(4);
    const auto symbol = [&](std::size_t k) { return bits[k % length].real() > 0 ? 1.0F : -1.0F; };
    const auto pulses = [&](std::size_t i) { return symbol(i / 2) + symbol((i + 1) / 2); };
    std::vector<complex> x(2 * length);
    for (std::size_t i = 0; i < x.size(); ++i) {
        x[i] = complex(pulses(i + 3), 0.4F * pulses(i)) *
               complex(std::polar(1.0, 0.2 * static_cast<double>(i)));
    }
    x = troubled(x);
    receiver_layout layout;
    layout.constellation = {1, -1};
    kernel::receiver receiver(layout);
    std::vector<complex> soft(length);
    const auto process = [&](auto& each, std::size_t k, std::size_t n) {
        const complex* in = &x[2 * k];
        std::fill_n(&soft[k], n, 1); // the count that comes out varies
        std::array<complex, 8 * piece> all;
        const auto done =
            each.process(&in, 2 * n, {all.data(), nullptr, nullptr, nullptr}, all.size());
        std::copy_n(all.begin(), std::min(done.produced, n), &soft[k]);
        soft[k] = done.produced > 0 ? soft[k] : 0;
    };
    check("receiver", receiver, -25, process,
          [&](std::size_t k) { return soft[k] - (soft[k].real() > 0 ? 1.0F : -1.0F); });
}

void check_cordic()
{
    std::vector<sc16> x;
    for (const complex sample : noise<complex>(5)) {
        x.push_back({static_cast<std::int16_t>(2e4 * sample.real()),
                     static_cast<std::int16_t>(2e4 * sample.imag())});
    }
    std::vector<std::int16_t> size(length);
    kernel::cordic_vectoring vectoring;
    check(
        "vectoring", vectoring, -9,
        [&](auto& each, auto k, auto n) { each.process(&x[k], &size[k], nullptr, n); },
        [&](std::size_t k) { return size[k] - std::hypot(x[k].re, x[k].im); });

    constexpr double frequency = 1.0 / 128;
    std::vector<sc16> mixed(length);
    kernel::cordic_rotation mixer(frequency);
    check(
        "mixer", mixer, 3,
        [&](auto& each, auto k, auto n) { each.process(&x[k], nullptr, &mixed[k], n); },
        [&](std::size_t k) {
            const auto turn = std::polar(1.0, 2 * M_PI * frequency * static_cast<double>(k));
            return std::complex<double>(mixed[k].re, mixed[k].im) -
                   turn * std::complex<double>(x[k].re, x[k].im);
        });
}

} // namespace
} // namespace gr::ortho

int main()
{
    using namespace gr::ortho;
    for (const std::string& target : simd::targets()) {
        simd::set_target(target);
        std::printf("target %s\n", target.c_str());
        check_filters<float>();
        check_filters<complex>();
        check_arrays();
        check_direction_finder();
        check_blind_beams();
        check_presteering();
        check_subband<float>("speech");
        check_subband<complex>("steady");
        check_equalizer();
        check_receiver();
        check_cordic();
    }
    std::printf("%d passed, %d failed\n", passed, failed);
    return failed > 0 ? 1 : 0;
}
