// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ortho
{

/// Prearrays, side by side. A rotation zeroes each one's `lead`:
///   [ sqrt(lambda) root   lead  ]      [ root'   0      ]
///   [ sqrt(lambda) cross  error ]  ->  [ cross'  error' ]
/// Each pointer has room for a whole last vector. Real filters leave the imaginary parts alone.
template <class Word>
struct prearrays {
    Word* root;
    Word* lead_re;
    Word* lead_im;
    Word* cross_re;
    Word* cross_im;
    Word* error_re;
    Word* error_im;
};

} // namespace gr::ortho
