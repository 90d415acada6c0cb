// SPDX-License-Identifier: GPL-3.0-or-later
// Runs every kernel on every SIMD target of this CPU. Each must reach a figure that a closed form
// gives, and allocate nothing while it processes, through silence, bad samples and a moved echo.

#include <gnuradio/ortho/kernel/array_calibrator.h>
#include <gnuradio/ortho/kernel/cordic.h>
#include <gnuradio/ortho/kernel/echo_canceller.h>
#include <gnuradio/ortho/kernel/householder_transform.h>
#include <gnuradio/ortho/kernel/lattice_dfe.h>
#include <gnuradio/ortho/kernel/lattice_filter.h>
#include <gnuradio/ortho/kernel/mdf_filter.h>
#include <gnuradio/ortho/kernel/qrls_filter.h>
#include <gnuradio/ortho/kernel/steered_beamformer.h>
#include <gnuradio/ortho/simd.h>

#include <array>
#include <cerrno>
#include <cstdio>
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

/// `process(first, count)` makes some outputs, and `miss(k)` is the error of one.
template <class Process, class Miss>
void check(const std::string& name, double most_db, const Process& process, const Miss& miss)
{
    const std::size_t before = allocations;
    for (std::size_t first = 0; first < length; first += 1000) {
        process(first, 1000);
    }
    const std::size_t allocated = allocations - before;
    double power = 0;
    for (std::size_t k = length - 2000; k < length; ++k) {
        power += std::norm(miss(k)) / 2000;
    }
    const double found = 10 * std::log10(power + 1e-30);
    const bool is_good = found <= most_db && allocated == 0;
    ++(is_good ? passed : failed);
    if (!is_good) {
        std::printf("FAILED %s on %s: %.1f dB, %zu allocations\n", name.c_str(),
                    simd::target().c_str(), found, allocated);
    }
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
    const auto process = [&](std::size_t first, std::size_t n) {
        const std::array<const T*, 2> in{&x[first], &d[first]};
        filter.set_adapt(first != 5000);
        call(filter, in.data(), &error[first], n);
    };
    check(name, most_db, process, [&](std::size_t k) { return error[k]; });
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
    for (const bool delayless : {false, true}) {
        const echo_layout layout{256, 64, 8000, {}, 0, delayless, !delayless, {}};
        check_filter<T>("echo", kernel::echo_canceller<T>(layout), -50, plain, 700);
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
            algorithm, -25, [&](auto k, auto n) { beam.process(in(k).data(), &y[0][k], n); },
            against_wanted);
    }
    kernel::householder_transform<complex> transform({{{1, 1, 1}, {1, {0, 1}, -1}}, {1, 0}});
    check(
        "transform", -100,
        [&](auto k, auto n) { transform.process(in(k).data(), out(k).data(), 2, n); },
        against_wanted);
    calibrator_layout layout;
    layout.num_inputs = 3;
    kernel::array_calibrator calibrator(layout);
    check(
        "calibrator", -5,
        [&](auto k, auto n) { calibrator.process(in(k).data(), out(k).data(), 2, n); },
        [&](std::size_t k) { return y[0][k] - y[1][k]; });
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
    dfe.start_training();
    const auto process = [&](std::size_t k, std::size_t n) {
        const complex* in = &x[k];
        dfe.process(&in, {&soft[k], nullptr, nullptr, nullptr}, n);
    };
    check("dfe", -40, process, [&](std::size_t k) { return soft[k] - symbols[k - 2]; });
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
        "vectoring", -9, [&](auto k, auto n) { vectoring.process(&x[k], &size[k], nullptr, n); },
        [&](std::size_t k) { return size[k] - std::hypot(x[k].re, x[k].im); });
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
        check_equalizer();
        check_cordic();
    }
    std::printf("%d passed, %d failed\n", passed, failed);
    return failed > 0 ? 1 : 0;
}
