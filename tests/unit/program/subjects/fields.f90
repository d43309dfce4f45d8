module fields
  implicit none
  real(8) :: velocity(30), flux(3)
contains
  subroutine advance(back)
    external back
    call back()
    velocity(1) = velocity(1) + 1
  end subroutine
end module

module old_fields
  implicit none
  real(8) :: flux(5)
end module

subroutine sweep(back)
  implicit none
  external back
  real(8) :: grid(40)
  common /mesh/ grid
  call back()
  grid(1) = grid(1) + 1
end subroutine
