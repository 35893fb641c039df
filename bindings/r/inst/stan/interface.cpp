// The part of BridgeStan's C interface that fmala calls, for a program that rstan has translated.
// R/stan_library.R compiles the two together. Data and initial values are text, as R's dump().
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <memory>
#include <sstream>
// Stan's headers need its own Eigen.hpp first, which rstan's flags include.
#include <stan/io/dump.hpp>
#include <stan/model/model_base.hpp>
#include <stan/services/util/create_rng.hpp>

stan::model::model_base& new_model(stan::io::var_context& data, unsigned seed, std::ostream* out);

namespace {

using Generator = decltype(stan::services::util::create_rng(0, 0));

struct Model {
  std::unique_ptr<stan::model::model_base> program;
  std::string names;
  Eigen::Index dimension;

  Eigen::VectorXd point(const double* x) const { return Eigen::VectorXd::Map(x, dimension); }
};

/// Returns 0, or else -1 and a message. Each thread has its own tape, which is left empty.
template <class Work>
int attempt(char** error, const Work& work) {
  thread_local const stan::math::ChainableStack tape;
  int status = 0;
  try {
    work();
  } catch (const std::exception& failure) {
    *error = strdup(failure.what());
    status = -1;
  }
  while (!stan::math::empty_nested()) stan::math::recover_memory_nested();
  stan::math::recover_memory();
  return status;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void* bs_model_construct(const char* data, unsigned seed, char** error) {
  auto model = std::make_unique<Model>();
  const int status = attempt(error, [&] {
    std::istringstream text(data);
    stan::io::dump values(text);
    model->program.reset(&new_model(values, seed, &std::cout));
    model->dimension = static_cast<Eigen::Index>(model->program->num_params_r());
    std::vector<std::string> names;
    model->program->constrained_param_names(names, true, true);
    for (const std::string& name : names) model->names += name + ',';
  });
  return status == 0 ? model.release() : nullptr;
}

void bs_model_destruct(void* model) { delete static_cast<Model*>(model); }
void bs_free_error_msg(char* error) { std::free(error); }
const char* bs_model_info(const void* /*model*/) { return "STAN_THREADS=true"; }

int bs_param_unc_num(const void* model) {
  return static_cast<int>(static_cast<const Model*>(model)->dimension);
}

/// Always of all three kinds of value.
const char* bs_param_names(const void* model, bool /*transformed*/, bool /*generated*/) {
  return static_cast<const Model*>(model)->names.c_str();
}

void* bs_rng_construct(unsigned seed, char** /*error*/) {
  return new Generator(stan::services::util::create_rng(seed, 0));
}

void bs_rng_destruct(void* generator) { delete static_cast<Generator*>(generator); }

/// Always without constant terms, and with the Jacobian.
int bs_log_density_gradient(const void* model, bool /*propto*/, bool /*jacobian*/, const double* x,
                            double* value, double* gradient, char** error) {
  const Model& own = *static_cast<const Model*>(model);
  return attempt(error, [&] {
    Eigen::Matrix<stan::math::var, Eigen::Dynamic, 1> point(own.dimension);
    for (Eigen::Index i = 0; i < own.dimension; ++i) point[i] = x[i];
    stan::math::var density = own.program->log_prob_propto_jacobian(point, &std::cout);
    density.grad();
    *value = density.val();
    for (Eigen::Index i = 0; i < own.dimension; ++i) gradient[i] = point[i].adj();
  });
}

int bs_param_constrain(const void* model, bool transformed, bool generated, const double* x,
                       double* values, void* generator, char** error) {
  const Model& own = *static_cast<const Model*>(model);
  return attempt(error, [&] {
    Eigen::VectorXd point = own.point(x), written;
    own.program->write_array(*static_cast<Generator*>(generator), point, written, transformed,
                             generated, &std::cout);
    std::copy_n(written.data(), written.size(), values);
  });
}

int bs_param_unconstrain_json(const void* model, const char* parameters, double* x, char** error) {
  const Model& own = *static_cast<const Model*>(model);
  return attempt(error, [&] {
    std::istringstream text(parameters);
    const stan::io::dump values(text);
    Eigen::VectorXd point(own.dimension);
    own.program->transform_inits(values, point, &std::cout);
    std::copy_n(point.data(), own.dimension, x);
  });
}
}
#pragma GCC visibility pop
