#include <fmala/run/sample.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_SHARED_MOVES(extern)
FMALA_INSTANTIATE_PLANS(extern, Diagonal)
FMALA_INSTANTIATE_PLANS(, Banded<1>)
FMALA_INSTANTIATE_PLANS(extern, Sparse)
FMALA_INSTANTIATE_SEARCH()

}  // namespace fmala::detail
