! Stands in for a preprocessor: writes mesh.inp and tip_load.inp for a sandwich cantilever of
! 300 x 60 x 24 mm, with an element set for each of its three layers.
program write_mesh
   implicit none
   integer, parameter :: nx = 40, ny = 6, nz = 8
   character(*), parameter :: layer_name(3) = [character(6) :: 'BOTTOM', 'CORE', 'TOP']
   integer, parameter :: layer_start(4) = [0, 2, 6, nz]
   real, parameter :: height(0:nz) = [0., 2., 4., 8., 12., 16., 20., 22., 24.]
   integer :: unit, i, j, k, layer

   open (newunit=unit, file='mesh.inp', action='write', status='replace')
   write (unit, '(a)') '*NODE, NSET=NALL'
   write (unit, '(i0, ",", f8.3, ",", f8.3, ",", f8.3)') &
      (((node(i, j, k), 300.*i/nx, 60.*j/ny, height(k), i=0, nx), j=0, ny), k=0, nz)
   do layer = 1, 3
      write (unit, '(2a)') '*ELEMENT, TYPE=C3D8, ELSET=', trim(layer_name(layer))
      write (unit, '(8(i0, ","), i0)') (((node(i, j, k), face(i, j, k), face(i, j, k + 1), &
         i=0, nx - 1), j=0, ny - 1), k=layer_start(layer), layer_start(layer + 1) - 1)
   end do
   write (unit, '(a)') '*NSET, NSET=ROOT'
   write (unit, '(i0)') ((node(0, j, k), j=0, ny), k=0, nz)
   close (unit)

   ! 400 N downwards on one half of the tip's top edge, which bends and twists the beam.
   open (newunit=unit, file='tip_load.inp', action='write', status='replace')
   write (unit, '(i0, ", 3, -100.")') (node(nx, j, nz), j=0, 3)
   close (unit)

contains

   pure integer function node(i, j, k)
      integer, intent(in) :: i, j, k
      node = 1 + i + (nx + 1)*(j + (ny + 1)*k)
   end function node

   pure function face(i, j, k)
      integer, intent(in) :: i, j, k
      integer :: face(4)
      face = [node(i, j, k), node(i + 1, j, k), node(i + 1, j + 1, k), node(i, j + 1, k)]
   end function face

end program write_mesh
