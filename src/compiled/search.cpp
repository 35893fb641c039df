#include <fmala/run/sample.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_SEARCH()

}  // namespace fmala::detail
