// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ortho
{

/// Degrees. +x is boresight and +z is up; azimuth grows clockwise seen from above, toward -y.
struct direction {
    double azimuth = 0;
    double elevation = 0;
};

} // namespace gr::ortho
