// Links beside main.cpp only if every function in the headers is inline.
#include <fmala/fmala.hpp>
