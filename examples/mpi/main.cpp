// Eight chains over however many ranks there are:  mpirun -n 2 mpi_chains [FOLDER [THREADS]]
// With a folder, each chain's draws are written there.
#include <fmala/fmala.hpp>
#include <fmala/run/mpi.hpp>
#include <iostream>

int main(int argc, char** argv) {
  int provided = 0;
  int rank = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  int status = 0;
  try {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    if (!arguments.empty() && arguments[0].starts_with('-')) {
      if (rank == 0) std::cout << "usage: mpirun -n RANKS mpi_chains [FOLDER [THREADS]]\n";
    } else {
      fmala::Options options{.chains = 8, .draws = 4000, .threads = 1, .keep = {0, 1, 2}};
      if (!arguments.empty()) options.sinks = {fmala::csv_sink(arguments[0], options.keep)};
      if (arguments.size() > 1) options.threads = std::stoi(arguments[1]);
      const auto fit = fmala::mpi::sample(MPI_COMM_WORLD, fmala::models::double_well(200), options);
      if (rank == 0) std::cout << fit.summary() << fit.sampler() << '\n';
    }
  } catch (const std::exception& error) {
    std::cerr << "rank " + std::to_string(rank) + ": " + error.what() + '\n';
    status = 1;
  }
  MPI_Finalize();
  return status;
}
