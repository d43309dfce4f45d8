! Jacobi with what the Fortran run-time keeps: units of every access and form, random numbers, and
! arrays that intrinsics allocate. All of it ends in files. It reads input.txt, one number a line.
! With "in-write" the reduction is called from the list of a WRITE.
program units
    use fortran_model
    use mpi
    implicit none
    integer, parameter :: records = 11, direct = 12, bytes = 13, text = 14, dots = 15, &
                          latest = 16, scratch = 17, input = 18, summary = 19, unopened = 20, &
                          early = 21, appended = 22, brief = 23
    real(c_double) :: x(columns, rows)
    real(c_double), allocatable :: history(:), sums(:)
    character(:), allocatable :: label
    character(16) :: variant
    type(c_ptr) :: model
    integer :: rank, error, step

    call MPI_Init(error)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
    call get_command_argument(1, variant)
    model = model_on_world()
    x = 0
    if (rank == 0) call start()
    do step = 1, 20000
        if (variant == 'in-write') then
            write (unopened + 10 + rank, *) converged(model, relax(model, x))
            if (step == 200) exit
        else if (converged(model, relax(model, x))) then
            exit
        end if
        if (rank == 0) call record(x(40, 30))
    end do
    if (rank == 0) call finish()
    call model_report(model, x)
    call MPI_Finalize(error)

contains

    subroutine start()
        integer :: length, i

        open (records, file='records.bin', form='unformatted')
        open (direct, file='direct.bin', access='direct', recl=8, status='replace')
        open (bytes, file='bytes.bin', access='stream', status='replace')
        open (text, file='text.txt', access='stream', form='formatted', action='write', &
              status='replace')
        open (dots, file='dots.txt')
        open (latest, file='latest.txt')
        open (scratch, status='scratch', form='unformatted')
        open (input, file='input.txt')
        open (summary, file='summary.txt')
        open (early, file='early.txt')
        open (appended, file='appended.txt', position='append')
        call random_seed(size=length)
        call random_seed(put=[(7*i, i=1, length)])
        history = [0d0]
    end subroutine

    subroutine record(value)
        real(c_double), intent(in) :: value
        real(c_double) :: given, drawn
        integer :: position

        read (input, *) given
        call random_number(drawn)
        write (records) step, given, drawn, rand()
        inquire (bytes, pos=position)
        write (bytes) position, value
        inquire (text, pos=position)
        write (text, '(i8)') position
        write (unopened, *) step, value
        write (appended, *) step
        open (brief, file='brief.txt', position='append')
        write (brief, *) step
        close (brief)
        if (step < 60) write (early, *) step
        if (step == 60) close (early)
        ! These stand still from before the checkpoint, and are read back at the end.
        if (step > 80) return
        write (direct, rec=step) value
        write (scratch) value
        write (dots, '(a)', advance='no') '.'
        rewind (latest)
        write (latest, *) (step, position=step, 81)
        history = pack([history, value], [history, value] >= 0)
        sums = sum(spread(history, 1, 2), dim=1)
        label = trim(repeat('ab', step)//'  ')
    end subroutine

    subroutine finish()
        real(c_double) :: value
        integer :: i

        rewind (scratch)
        do i = 1, 80
            read (direct, rec=i) value
            write (summary, *) value
            read (scratch) value
            write (summary, *) value
        end do
        write (summary, *) history, sums, label
        deallocate (history, sums, label)
        open (brief, file='early.txt', position='append')
        write (brief, *) 'end'
    end subroutine
end program
