#include <fmala/run/chains/multilevel/choice.hpp>

namespace fmala::detail {

FMALA_INSTANTIATE_MULTILEVEL()

}  // namespace fmala::detail
