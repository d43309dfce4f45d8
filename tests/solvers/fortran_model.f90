! The shared problem of model.h, for Fortran.
module fortran_model
    use, intrinsic :: iso_c_binding
    implicit none
    integer, parameter :: columns = 128, rows = 96

    interface
        type(c_ptr) function model_on_world() bind(c)
            import
        end function
        real(c_double) function relax(model, x) bind(c)
            import
            type(c_ptr), value :: model
            real(c_double) :: x(*)
        end function
        logical(c_bool) function small_enough(model, squared) bind(c)
            import
            type(c_ptr), value :: model
            real(c_double), value :: squared
        end function
        logical(c_bool) function converged(model, local_squared) bind(c)
            import
            type(c_ptr), value :: model
            real(c_double), value :: local_squared
        end function
        subroutine model_report(model, x) bind(c)
            import
            type(c_ptr), value :: model
            real(c_double) :: x(*)
        end subroutine
    end interface
end module
