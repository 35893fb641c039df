#include <fmala/run/sample.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_SHARED_MOVES(extern)
FMALA_INSTANTIATE_FOR(, Dense)
FMALA_INSTANTIATE_AUTODIFF()

}  // namespace fmala::detail
