! Red-black Gauss-Seidel for the 3D Poisson problem, in Fortran with mpi_f08.
! Options: --size N, --tolerance T, --progress.
module poisson
    use, intrinsic :: iso_fortran_env, only: real64
    use mpi_f08
    implicit none

    integer :: side = 32, rank, first_plane, planes, below, above
    ! This rank's slab. x has a layer all round it: zero on the cube's faces, else a neighbour's.
    real(real64), allocatable :: x(:, :, :), b(:, :, :)

contains

    subroutine set_up()
        integer :: ranks, i, j, k
        real(real64) :: h

        call MPI_Comm_size(MPI_COMM_WORLD, ranks)
        planes = side/ranks + merge(1, 0, rank < mod(side, ranks))
        first_plane = rank*(side/ranks) + min(rank, mod(side, ranks))
        below = merge(rank - 1, MPI_PROC_NULL, rank > 0 .and. planes > 0)
        above = merge(rank + 1, MPI_PROC_NULL, first_plane + planes < side)
        allocate (x(0:side + 1, 0:side + 1, 0:planes + 1), source=0.0_real64)
        allocate (b(side, side, planes))
        h = 1.0_real64/(side + 1)
        do concurrent(k=1:planes, j=1:side, i=1:side)
            b(i, j, k) = h*h*(10 + 20*sin(3.1*i*h + 1.7*j*h)*cos(2.3*j*h - 4.1*(first_plane + k)*h))
        end do
    end subroutine

    subroutine exchange_halos()
        integer :: count

        if (planes == 0) return
        count = (side + 2)**2
        call MPI_Sendrecv(x(0, 0, 1), count, MPI_DOUBLE_PRECISION, below, 0, &
                          x(0, 0, planes + 1), count, MPI_DOUBLE_PRECISION, above, 0, &
                          MPI_COMM_WORLD, MPI_STATUS_IGNORE)
        call MPI_Sendrecv(x(0, 0, planes), count, MPI_DOUBLE_PRECISION, above, 1, &
                          x(0, 0, 0), count, MPI_DOUBLE_PRECISION, below, 1, &
                          MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    end subroutine

    ! (b - A x) at one point
    pure real(real64) function defect(i, j, k)
        integer, intent(in) :: i, j, k

        defect = b(i, j, k) - 6*x(i, j, k) + x(i - 1, j, k) + x(i + 1, j, k) &
                 + x(i, j - 1, k) + x(i, j + 1, k) + x(i, j, k - 1) + x(i, j, k + 1)
    end function

    subroutine sweep(colour)
        integer, intent(in) :: colour
        integer :: i, j, k

        do k = 1, planes
            do j = 1, side
                do i = 1 + mod(j + first_plane + k + colour, 2), side, 2
                    x(i, j, k) = x(i, j, k) + defect(i, j, k)/6
                end do
            end do
        end do
        call exchange_halos()
    end subroutine

    real(real64) function global_norm(local_squares)
        real(real64), intent(in) :: local_squares

        call MPI_Allreduce(local_squares, global_norm, 1, MPI_DOUBLE_PRECISION, MPI_SUM, &
                           MPI_COMM_WORLD)
        global_norm = sqrt(global_norm)
    end function

    real(real64) function residual_norm()
        real(real64) :: squares
        integer :: i, j, k

        squares = 0
        do k = 1, planes
            do j = 1, side
                do i = 1, side
                    squares = squares + defect(i, j, k)**2
                end do
            end do
        end do
        residual_norm = global_norm(squares)
    end function
end module

program red_black
    use, intrinsic :: iso_fortran_env, only: error_unit, output_unit
    use poisson
    implicit none
    integer, parameter :: max_iterations = 1000000
    real(real64) :: tolerance = 1e-7_real64, b_norm, residual, solution_norm
    logical :: progress = .false.
    integer :: iteration

    call MPI_Init()
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    if (.not. read_options()) then
        if (rank == 0) write (error_unit, '(a)') &
            'usage: red_black [--size N] [--tolerance T] [--progress], with N and T above 0'
        call MPI_Finalize()
        stop 2
    end if
    call set_up()
    b_norm = global_norm(sum(b**2))
    do iteration = 1, max_iterations
        call sweep(0)
        call sweep(1)
        residual = residual_norm()
        if (progress .and. rank == 0) then
            print '(a, i0, a, g0.17)', 'iteration ', iteration, ' residual ', residual
            flush (output_unit)
        end if
        if (residual <= tolerance*b_norm) exit
    end do

    call clear_faces()
    residual = residual_norm()/b_norm
    solution_norm = global_norm(sum(x(1:side, 1:side, 1:planes)**2))
    if (rank == 0) then
        print '(a, i0)', 'iterations ', min(iteration, max_iterations)
        print '(a, g0.17)', 'true_residual ', residual
        print '(a, g0.17)', 'solution_norm ', solution_norm
    end if
    call MPI_Finalize()
    if (iteration > max_iterations) error stop 'red_black did not converge'

contains

    ! The true residual takes nothing on trust from the loop, the boundary condition included.
    subroutine clear_faces()
        x([0, side + 1], :, :) = 0
        x(:, [0, side + 1], :) = 0
        x(:, :, [0, planes + 1]) = 0
        call exchange_halos()
    end subroutine

    logical function read_options()
        character(64) :: name, text
        integer :: at, status

        at = 1
        status = 0
        do while (at <= command_argument_count() .and. status == 0)
            call get_command_argument(at, name)
            call get_command_argument(at + 1, text)
            select case (name)
            case ('--size')
                read (text, *, iostat=status) side
            case ('--tolerance')
                read (text, *, iostat=status) tolerance
            case ('--progress')
                progress = .true.
            case default
                status = 1
            end select
            at = at + merge(1, 2, name == '--progress')
        end do
        read_options = status == 0 .and. side > 0 .and. tolerance > 0
    end function
end program
