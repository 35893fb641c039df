#include <fmala/run/sample.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_SHARED_MOVES(extern)
FMALA_INSTANTIATE_FOR(, Banded<1>)
FMALA_INSTANTIATE_FOR(, Banded<2>)

}  // namespace fmala::detail
