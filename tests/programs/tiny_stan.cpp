// BridgeStan's C interface for one model, so that the loader can be tested without Stan. As a Stan
// program it would be:
//   data { real<lower=0> rate; }
//   parameters { real<lower=0> time; }
//   transformed parameters { matrix[1, 2] pair = [[1, 2 * time]]; }
//   model { time ~ exponential(rate); }
//   generated quantities { real noise = uniform_rng(0, 1); }
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <random>

namespace {

/// The number after the first colon, which is all that its JSON holds.
double only_number(const char* json) {
  const char* const colon = std::strchr(json, ':');
  return colon == nullptr ? NAN : std::strtod(colon + 1, nullptr);
}

int failure(char** error, const char* message) {
  *error = strdup(message);
  return -1;
}

}  // namespace

extern "C" {

void* bs_model_construct(const char* data, unsigned /*seed*/, char** error) {
  if (only_number(data) >= 0) return new double(only_number(data));
  failure(error, "rate must be at least 0");
  return nullptr;
}
void bs_model_destruct(void* model) { delete static_cast<double*>(model); }
void bs_free_error_msg(char* error) { std::free(error); }
const char* bs_model_info(const void* /*model*/) { return "STAN_THREADS=false"; }
int bs_param_unc_num(const void* /*model*/) { return 1; }
const char* bs_param_names(const void* /*model*/, bool /*transformed*/, bool /*generated*/) {
  return "time,pair.1.1,pair.1.2,noise";
}

void* bs_rng_construct(unsigned seed, char** /*error*/) { return new std::mt19937(seed); }
void bs_rng_destruct(void* generator) { delete static_cast<std::mt19937*>(generator); }

int bs_log_density_gradient(const void* model, bool /*propto*/, bool /*jacobian*/, const double* x,
                            double* value, double* gradient, char** error) {
  const double rate = *static_cast<const double*>(model);
  if (rate == 0) return failure(error, "the rate must be positive");
  *value = *x - rate * std::exp(*x);
  *gradient = 1 - rate * std::exp(*x);
  return 0;
}

int bs_param_constrain(const void* /*model*/, bool /*transformed*/, bool /*generated*/,
                       const double* x, double* values, void* generator, char** /*error*/) {
  values[0] = std::exp(*x);
  values[1] = 1;
  values[2] = 2 * values[0];
  values[3] = std::uniform_real_distribution<>()(*static_cast<std::mt19937*>(generator));
  return 0;
}

int bs_param_unconstrain_json(const void* /*model*/, const char* json, double* x, char** error) {
  *x = std::log(only_number(json));
  return std::isfinite(*x) ? 0 : failure(error, "time must be positive");
}
}
