#include <fmala/run/plan/regression.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_SHARED_MOVES(extern)
FMALA_INSTANTIATE_PLANS(extern, Sparse)
FMALA_INSTANTIATE_REGRESSION()

}  // namespace fmala::detail
