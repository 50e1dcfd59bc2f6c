program main
   use ckrylov
   implicit none
   if (ck_check_version(0, 1, 0) /= CK_OK) error stop
end program
