#pragma once

// The library, with its latent Gaussian models. docs/regression.md describes them.
#include "fmala/fmala.hpp"
#include "fmala/latent/components/ar1.hpp"
#include "fmala/latent/components/bym2.hpp"
#include "fmala/latent/components/coefficients.hpp"
#include "fmala/latent/components/custom.hpp"
#include "fmala/latent/components/group.hpp"
#include "fmala/latent/components/matern.hpp"
#include "fmala/latent/components/random_walk.hpp"
#include "fmala/latent/components/seasonal.hpp"
#include "fmala/latent/families/binomial.hpp"
#include "fmala/latent/families/gamma.hpp"
#include "fmala/latent/families/gaussian.hpp"
#include "fmala/latent/families/negative_binomial.hpp"
#include "fmala/latent/families/poisson.hpp"
#include "fmala/latent/families/student.hpp"
#include "fmala/latent/model.hpp"
