// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/steered_beamformer.h>

#include "beamformer.h"

namespace gr::ortho::bindings
{
namespace
{

using namespace py::literals;
using real = std::optional<double>;
using integer = std::optional<long>;

constexpr const char* doc = R"(An adaptive beamformer steered by geometry.

array is an ortho.Array, or positions in metres. Angles are degrees: azimuth 0 is +x and grows
clockwise seen from above. nulls holds azimuths or (azimuth, elevation) pairs. derivatives of
1 or 2 flatten the top of the beam. The real form is always wideband, and the complex form is
if it is given a sample_rate: each sensor is then presteered by a fractional delay and has
several taps. The other arguments are those of lcmv_beamformer.)";

std::vector<std::array<double, 3>> positions_of(const py::object& array)
{
    const py::array given = numbers<double>("array", py::getattr(array, "positions", array));
    require(given.ndim() == 2 && given.shape(1) == 3, "the shape of the array's positions",
            shape_of(given), "(sensors, 3)");
    require_within("the number of sensors", given.shape(0), 2, max_sensors);
    return dense<double>(given).cast<std::vector<std::array<double, 3>>>();
}

std::vector<direction> directions_of(const py::object& nulls)
{
    std::vector<direction> directions;
    const bool many = py::isinstance<py::iterable>(nulls);
    for (const py::handle item : many ? nulls : py::make_tuple(nulls)) {
        const auto angles = vector_of<double>("a null", item);
        require(angles.size() == 1 || angles.size() == 2, "a null", shown(item),
                "an azimuth or an (azimuth, elevation) pair");
        directions.push_back({angles[0], angles.size() > 1 ? angles[1] : 0});
        require_within("the number of nulls", directions.size(), 0, max_sensors - 1);
    }
    return directions;
}

std::vector<std::pair<double, double>> to_pairs(const std::vector<direction>& directions)
{
    std::vector<std::pair<double, double>> pairs(directions.size());
    std::transform(directions.begin(), directions.end(), pairs.begin(),
                   [](direction each) { return std::pair(each.azimuth, each.elevation); });
    return pairs;
}

/// A slider that crosses a null must not end the flowgraph, so GRC's callbacks are not strict.
template <class Owner, class Change>
void steer(Owner& self, bool strict, const Change& change)
{
    try {
        with_kernel(self, [&](auto& kernel) {
            steering aim = kernel.aim();
            change(aim);
            kernel.steer(aim);
        });
    } catch (const std::invalid_argument& error) {
        if (strict) {
            throw;
        }
        warn(text("keeping the last steering: ", error.what()));
    }
}

/// NAME() and set_NAME() for the part of the steering that `part` refers to.
template <class Class, class Part>
void def_steering(Class& cls, const char* name, Part part)
{
    using owner = typename Class::type;
    using value = std::decay_t<std::invoke_result_t<Part, steering&>>;
    cls.def(name, [part](owner& self) -> value {
        steering aim = forwarded<owner>(&owner::kernel_type::aim)(self);
        return part(aim);
    });
    cls.def(
        text("set_", name).c_str(),
        [part](owner& self, value given) {
            steer(self, true, [&](steering& aim) { part(aim) = given; });
        },
        py::arg(name));
}

template <class Class>
void def_steering(Class& cls)
{
    using owner = typename Class::type;
    def_steering(
        cls, "azimuth", [](steering & aim) -> auto& { return aim.look.azimuth; });
    def_steering(
        cls, "elevation", [](steering & aim) -> auto& { return aim.look.elevation; });
    def_steering(
        cls, "frequency", [](steering & aim) -> auto& { return aim.frequency; });
    def_steering(
        cls, "derivatives", [](steering & aim) -> auto& { return aim.derivatives; });
    def_steering(
        cls, "elevation_derivatives",
        [](steering & aim) -> auto& { return aim.elevation_derivatives; });
    cls.def(
        "nulls",
        [](owner& self) {
            return to_pairs(forwarded<owner>(&owner::kernel_type::aim)(self).nulls);
        },
        "(azimuth, elevation) pairs.");
    cls.def(
        "set_nulls",
        [](owner& self, const py::object& nulls) {
            steer(self, true, [given = directions_of(nulls)](steering& aim) { aim.nulls = given; });
        },
        "nulls"_a);
    cls.def(
        "steer",
        [](owner& self, real azimuth, real elevation, const py::object& nulls, real frequency,
           integer derivatives, integer elevation_derivatives, bool strict) {
            const auto given = nulls.is_none() ? std::nullopt : std::optional(directions_of(nulls));
            steer(self, strict, [&](steering& aim) {
                aim.look = {azimuth.value_or(aim.look.azimuth),
                            elevation.value_or(aim.look.elevation)};
                aim.nulls = given.value_or(aim.nulls);
                aim.frequency = frequency.value_or(aim.frequency);
                aim.derivatives = derivatives.value_or(aim.derivatives);
                aim.elevation_derivatives =
                    elevation_derivatives.value_or(aim.elevation_derivatives);
            });
        },
        "azimuth"_a = py::none(), "elevation"_a = py::none(), py::kw_only(), "nulls"_a = py::none(),
        "frequency"_a = py::none(), "derivatives"_a = py::none(),
        "elevation_derivatives"_a = py::none(), "strict"_a = true,
        "Change several things at once. Unless strict, a clash is a warning and changes nothing.");
}

template <class T>
steering steering_of(const py::object& array, real frequency, real sample_rate, direction look,
                     const py::object& nulls, long derivatives, long elevation_derivatives,
                     integer taps, real speed)
{
    const long usual_taps = is_complex<T> ? (sample_rate ? 8 : 1) : 32;
    const py::object medium = py::getattr(array, "speed", py::none());
    const double usual_speed = is_complex<T> ? speed_of_light : speed_of_sound;
    return {positions_of(array),
            frequency.value_or(0),
            sample_rate,
            look,
            directions_of(nulls),
            derivatives,
            elevation_derivatives,
            taps.value_or(usual_taps),
            speed.value_or(medium.cast<real>().value_or(usual_speed))};
}

// The second argument is the frequency of the complex form and the sample rate of the real one.
// The other of the two comes by keyword.
template <class T, class Class>
void define(Class& cls)
{
    using owner = typename Class::type;
    cls.def(py::init([](const py::object& array, double second, double azimuth,
                        const py::object& nulls, double elevation, long derivatives,
                        long elevation_derivatives, real other, integer taps, real speed,
                        const std::string& algorithm, real step, real norm_limit, real forgetting,
                        real delta, integer update_interval, bool drop_dead_sensors,
                        const std::string& adapt_tag, long report_interval, bool follow_rx_freq) {
                const steering aim = steering_of<T>(
                    array, is_complex<T> ? second : other, is_complex<T> ? other : second,
                    {azimuth, elevation}, nulls, derivatives, elevation_derivatives, taps, speed);
                const beam_settings settings{algorithm,        step,  norm_limit,
                                             forgetting,       delta, update_interval,
                                             drop_dead_sensors};
                const beam_block_settings block{adapt_tag, report_interval};
                return make_with<owner>(std::tuple(block, follow_rx_freq), aim, settings);
            }),
            "array"_a, py::arg(is_complex<T> ? "frequency" : "sample_rate"), "azimuth"_a,
            "nulls"_a = py::tuple(), py::kw_only(), "elevation"_a = 0, "derivatives"_a = 0,
            "elevation_derivatives"_a = 0,
            py::arg(is_complex<T> ? "sample_rate" : "frequency") = py::none(),
            "taps"_a = py::none(), "speed"_a = py::none(), "algorithm"_a = "smi",
            "step"_a = py::none(), "norm_limit"_a = py::none(), "forgetting"_a = py::none(),
            "delta"_a = py::none(), "update_interval"_a = py::none(), "drop_dead_sensors"_a = true,
            "adapt_tag"_a = "adapt", "report_interval"_a = default_report_interval,
            "follow_rx_freq"_a = true);
    def_beamformer(cls);
    def_steering(cls);
}

template <class T>
void bind(py::module_& module)
{
    bind_both<steered_beamformer<T>>(module, block_name<T>("steered_beamformer"), doc,
                                     [](auto& cls) { define<T>(cls); });
}

} // namespace

void bind_steered_beamformer(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
    module.def("steering_constraints_cc",
               [](const py::object& array, double frequency, double azimuth, double elevation,
                  const py::object& nulls, long derivatives, long elevation_derivatives,
                  real speed) {
                   return to_arrays(steering_constraints<gr_complex>(
                       steering_of<gr_complex>(array, frequency, {}, {azimuth, elevation}, nulls,
                                               derivatives, elevation_derivatives, {}, speed)));
               });
}

} // namespace gr::ortho::bindings
