! Explicit time steps of the heat equation on a ring of ranks, protected through the tlc module.
! Nothing would correct an error in u, so it has no bound, and a resumed run gives the same bits.
program protected_heat
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use mpi_f08
  use tlc
  implicit none
  integer, parameter :: points = 4000, steps = 500
  real(real64), target :: u(0:points + 1), time
  real(real64) :: energy, diffusion = 0.2_real64
  integer(int64) :: step
  integer :: me, ranks, left, right, i

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, me)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  left = modulo(me - 1, ranks)
  right = modulo(me + 1, ranks)
  u = [(sin(1e-4_real64 * (i + me * points)**2), i = 0, points + 1)]
  time = 0

  call tlc_protect("u", u)
  call tlc_protect("time", time)
  call tlc_identify(diffusion)

  do step = tlc_restore() + 1, steps
    call MPI_Sendrecv(u(1), 1, MPI_REAL8, left, 0, u(points + 1), 1, MPI_REAL8, right, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    call MPI_Sendrecv(u(points), 1, MPI_REAL8, right, 1, u(0), 1, MPI_REAL8, left, 1, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    u(1:points) = u(1:points) + diffusion * (u(0:points - 1) - 2 * u(1:points) + u(2:points + 1))
    time = time + diffusion
    if (me == 0) print '(a, i0, a, es24.16)', "iteration ", step, " time ", time
    if (tlc_snapshot() == TLC_SAVED .and. me == 0) flush (6)
  end do

  call MPI_Allreduce(sum(u(1:points)**2), energy, 1, MPI_REAL8, MPI_SUM, MPI_COMM_WORLD)
  if (me == 0) print '(a, es24.16)', "energy ", energy
  call MPI_Finalize()
end program
