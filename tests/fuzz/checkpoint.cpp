// Any bytes are refused with an exception, or give a chain that runs to its end. The checksum is
// mended first, or nothing would get past it.
#include "support/linear_gaussian.hpp"

namespace {

template <class P, class Model>
void resume(const Model& model, const std::string& file) {
  using namespace fmala::detail;
  const fmala::Options options = support::fixture_options();
  const P proposal;
  Job job(make_problem(model, proposal, options), options);
  job.name_all();
  FolderLocks locks;
  ChainRun run(job, 0, locks);
  try {
    run.restore(file);
    run.prepare();
    Progress silent(1, false);
    run.run(options.draws, silent, false);
    Stages stages(job);
    const fmala::Fit fit(std::move(job), {run.record()}, std::move(stages));
    if (fit.draws(0).rows() != options.draws || fit.snapshots().cols() != fit.moments().mean.size())
      __builtin_trap();
  } catch (const std::exception&) {
    return;
  }
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string file(reinterpret_cast<const char*>(data), size);
  using namespace fmala::detail;
  if (size >= checkpoint_header_size && data[0] == 'F') {
    const std::string fields = file.substr(checkpoint_header_size);
    file = header_of(checkpoint_format, fields.size(), crc32(fields)) + fields;
  }
  resume<fmala::Fmala>(support::LinearGaussian{1, 0.8}, file);
  resume<fmala::Fmala>(support::linear_gaussian_model(), file);
  resume<fmala::Auto>(support::LinearGaussian{1, 0.8}, file);
  resume<fmala::Auto>(support::linear_gaussian_model(), file);
  return 0;
}
