! tlc.h for Fortran. Compile this file with the program, and link with -ltlc.
module tlc
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: tlc_protect, tlc_identify, tlc_restore, tlc_snapshot, tlc_iteration, tlc_residual
  public :: tlc_keep, TLC_NOTHING, TLC_SAVED, TLC_RESTORED

  enum, bind(c)
    enumerator :: TLC_NOTHING, TLC_SAVED, TLC_RESTORED
  end enum
  enum, bind(c)
    enumerator :: BYTES, F32, F64, C64, C128, I32, I64
  end enum

  ! call tlc_protect(name, array [, bound]), for a scalar or a contiguous array of any rank. It
  ! needs the TARGET attribute, because tlc_restore and tlc_snapshot reach it through its address.
  interface tlc_protect
    module procedure protect_f32, protect_f64, protect_c64, protect_c128, protect_i32, protect_i64
  end interface

  interface
    subroutine c_protect(name, pointer, count, type, bound) bind(c, name="tlc_protect")
      import
      character(kind=c_char), intent(in) :: name(*), bound(*)
      type(c_ptr), value :: pointer
      integer(c_size_t), value :: count
      integer(c_int), value :: type
    end subroutine

    subroutine c_shape(name, nx, ny, nz) bind(c, name="tlc_shape")
      import
      character(kind=c_char), intent(in) :: name(*)
      integer(c_size_t), value :: nx, ny, nz
    end subroutine

    subroutine c_identify(data, size) bind(c, name="tlc_identify")
      import
      type(c_ptr), value :: data
      integer(c_size_t), value :: size
    end subroutine

    integer(c_int64_t) function tlc_restore() bind(c)
      import
    end function

    integer(c_int) function tlc_snapshot() bind(c)
      import
    end function

    integer(c_int64_t) function tlc_iteration() bind(c)
      import
    end function

    subroutine tlc_residual(ratio) bind(c)
      import
      real(c_double), value :: ratio
    end subroutine

    subroutine tlc_keep() bind(c)
    end subroutine
  end interface

contains

  subroutine tlc_identify(data)
    class(*), intent(in), contiguous, target :: data(..)
    call c_identify(address_of(data), size(data, kind=c_size_t) * (storage_size(data) / 8))
  end subroutine

  type(c_ptr) function address_of(array)
    type(*), target :: array(..)
    address_of = c_null_ptr
    if (size(array) > 0) address_of = c_loc(array)
  end function

  subroutine protect(name, array, type, bound)
    character(*), intent(in) :: name
    type(*), target :: array(..)
    integer(c_int), intent(in) :: type
    character(*), intent(in), optional :: bound
    character(:), allocatable :: text
    integer(c_size_t) :: extents(max(3, rank(array)))

    if (.not. is_contiguous(array)) error stop "tlc_protect: the array is not contiguous"
    text = c_null_char
    if (present(bound)) text = trim(bound) // c_null_char
    call c_protect(trim(name) // c_null_char, address_of(array), size(array, kind=c_size_t), type, &
                   text)
    extents = 1
    extents(:rank(array)) = shape(array, kind=c_size_t)
    call c_shape(trim(name) // c_null_char, extents(1), extents(2), product(extents(3:)))
  end subroutine

  subroutine protect_f32(name, array, bound)
    character(*), intent(in) :: name
    real(c_float), intent(inout), target :: array(..)
    character(*), intent(in), optional :: bound
    call protect(name, array, F32, bound)
  end subroutine

  subroutine protect_f64(name, array, bound)
    character(*), intent(in) :: name
    real(c_double), intent(inout), target :: array(..)
    character(*), intent(in), optional :: bound
    call protect(name, array, F64, bound)
  end subroutine

  subroutine protect_c64(name, array, bound)
    character(*), intent(in) :: name
    complex(c_float_complex), intent(inout), target :: array(..)
    character(*), intent(in), optional :: bound
    call protect(name, array, C64, bound)
  end subroutine

  subroutine protect_c128(name, array, bound)
    character(*), intent(in) :: name
    complex(c_double_complex), intent(inout), target :: array(..)
    character(*), intent(in), optional :: bound
    call protect(name, array, C128, bound)
  end subroutine

  subroutine protect_i32(name, array, bound)
    character(*), intent(in) :: name
    integer(c_int32_t), intent(inout), target :: array(..)
    character(*), intent(in), optional :: bound
    call protect(name, array, I32, bound)
  end subroutine

  subroutine protect_i64(name, array, bound)
    character(*), intent(in) :: name
    integer(c_int64_t), intent(inout), target :: array(..)
    character(*), intent(in), optional :: bound
    call protect(name, array, I64, bound)
  end subroutine
end module
