#include <fmala/run/sample.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_SHARED_MOVES(extern)
FMALA_INSTANTIATE_KERNELS(, Banded<1>)  // its plans are with the search, which needs no kernel

FMALA_INSTANTIATE_FOR(, Banded<2>)

}  // namespace fmala::detail
