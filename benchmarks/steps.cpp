// The cost of a step, per coordinate, for each proposal and structure.
#include "workloads.hpp"

namespace bench {
namespace {

template <class MakeTarget, class P>
void add(const std::string& structure, MakeTarget make, P proposal,
         const std::vector<Index>& dimensions) {
  auto* const entry = benchmark::RegisterBenchmark(
      ("step/" + structure + '/' + proposal.name().substr(0, 5)).c_str(),
      [=](benchmark::State& state) {
        time_per_coordinate(state, stepper(make(state.range(0)), proposal));
      });
  for (const Index d : dimensions) entry->Arg(d);
  entry->Unit(benchmark::kMicrosecond);
}

template <class MakeTarget>
void add_langevin(const std::string& structure, MakeTarget make,
                  const std::vector<Index>& dimensions) {
  add(structure, make, fmala::Rwm{}, dimensions);
  add(structure, make, fmala::Mala{}, dimensions);
  add(structure, make, fmala::Fmala{}, dimensions);
}

[[maybe_unused]] const bool steps_registered = [] {
  const std::vector<Index> linear{1000, 10'000, 100'000, 1'000'000};
  const auto dense = [](Index d) { return coupled<fmala::Dense>(d, 3); };
  add_langevin("Diagonal", gaussian, linear);
  add("Diagonal", gaussian, fmala::Moma{}, linear);
  add("Diagonal", gaussian, fmala::Gboma{}, linear);
  add_langevin("Banded1", path, linear);
  add("Banded1", path, fmala::Gboma{}, linear);
  add_langevin(
      "Banded2", [](Index d) { return coupled<fmala::Banded<2>>(d, 2); }, linear);
  add_langevin("Sparse",
               [](Index d) { return coupled<fmala::Sparse>(d, static_cast<Index>(std::sqrt(d))); },
               {1000, 10'000});
  add_langevin("Dense", dense, {10, 100});
  add("Dense", dense, fmala::Gboma{}, {10, 100});
  return true;
}();

}  // namespace
}  // namespace bench
