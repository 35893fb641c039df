#include <fmala/run/sample.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_FOR(, Dense)

}  // namespace fmala::detail
