// Loaded into mpi_chains ahead of the MPI library, it stages the fault named by FMALA_FAULT.
#include <mpi.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <string_view>

namespace {

bool staged(std::string_view fault) {
  const char* const asked = std::getenv("FMALA_FAULT");
  return asked != nullptr && asked == fault;
}

long threads() {
  const std::filesystem::directory_iterator tasks("/proc/self/task");
  return std::distance(begin(tasks), end(tasks));
}

long threads_of_mpi = 0;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): MPI's names
extern "C" {

int MPI_Init_thread(int* argc, char*** argv, int required, int* provided) {
  const int code =
      PMPI_Init_thread(argc, argv, staged("single") ? MPI_THREAD_SINGLE : required, provided);
  threads_of_mpi = threads();
  return code;
}

int MPI_Test(MPI_Request* request, int* done, MPI_Status* status) {
  if (staged("single") && threads() > threads_of_mpi) std::abort();
  return PMPI_Test(request, done, status);
}

int MPI_Bcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm communicator) {
  const int code = PMPI_Bcast(data, count, type, root, communicator);
  int rank = 0;
  PMPI_Comm_rank(communicator, &rank);
  if (type != MPI_BYTE || rank != 1 || root != 0 || count < 10'000) return code;
  if (staged("garbled")) std::memset(data, 0xff, 64);
  return staged("error code") ? MPI_ERR_TRUNCATE : code;
}
}
// NOLINTEND(readability-identifier-naming)
