#include <fmala/run/sample.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_COMMON()
FMALA_INSTANTIATE_FOR(, Diagonal)

}  // namespace fmala::detail
