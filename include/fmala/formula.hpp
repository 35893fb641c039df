#pragma once

// Regression from a formula and a frame. Unlike the rest of the library this is compiled: link
// fmala::formula. docs/tasks/regression_in_cpp.md describes it.
#include "fmala/formula/result.hpp"
