# Defines fmala::mpi if MPI is found. MPI is looked for where fmala is used, not where it was
# installed, so one installation serves machines with and without it.
find_package(MPI QUIET COMPONENTS CXX)
if(MPI_CXX_FOUND AND NOT TARGET fmala::mpi)
  add_library(fmala::mpi INTERFACE IMPORTED GLOBAL)
  target_link_libraries(fmala::mpi INTERFACE fmala::fmala MPI::MPI_CXX)
endif()
