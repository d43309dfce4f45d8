! Jacobi in Fortran mixed with C: the halo exchange is C's, and the reduction, in place, Fortran's.
! Built once for each MPI binding. The argument says where x lives: common, module, allocatable or
! pointer. With "journal", it also writes journal.txt through a unit.
module fields
    use fortran_model
    implicit none
    real(c_double), target :: fixed(columns, rows)
    real(c_double), allocatable, target :: allocated_x(:, :)
    real(c_double), pointer, contiguous :: pointed_x(:, :)
end module

program fortran
    use fields
#if defined(BINDING_f08)
    use mpi_f08
#elif defined(BINDING_module)
    use mpi
#endif
    implicit none
#if defined(BINDING_header)
    include 'mpif.h'
#endif
    real(c_double) :: in_common(columns, rows)
    common /state/ in_common
    character(16) :: variant
    integer :: rank, error

    call MPI_Init(error)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
    call get_command_argument(1, variant)
    select case (variant)
    case ('common')
        call solve(in_common)
    case ('allocatable')
        allocate (allocated_x(columns, rows))
        call solve(allocated_x)
    case ('pointer')
        allocate (pointed_x(0:columns - 1, -1:rows - 2))
        call solve(pointed_x)
    case default
        call solve(fixed)
    end select
    call MPI_Finalize(error)

contains

    subroutine solve(x)
        real(c_double), intent(out) :: x(columns, rows)
        type(c_ptr) :: model
        real(c_double) :: squared
        integer :: journal, iteration
        logical :: writes

        model = model_on_world()
        writes = variant == 'journal' .and. rank == 0
        if (writes) open (newunit=journal, file='journal.txt', status='replace', action='write')
        if (writes) write (journal, '(a)') 'iteration value'
        x = 0
        do iteration = 1, 20000
            squared = relax(model, x)
            call MPI_Allreduce(MPI_IN_PLACE, squared, 1, MPI_DOUBLE_PRECISION, MPI_SUM, &
                               MPI_COMM_WORLD, error)
            if (small_enough(model, squared)) exit
            if (writes) write (journal, '(i6, es25.16)') iteration, x(40, 30)
            if (writes .and. mod(iteration, 13) == 0) flush (journal)
        end do
        if (writes) close (journal)
        call model_report(model, x)
    end subroutine
end program
