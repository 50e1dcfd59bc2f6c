! A chain of unit springs, pulled at its last node: x(i) = x(1) + (i - 1)/k where node 1 is held.
module chain
   use ckrylov
   implicit none
   integer, parameter :: n = 6
   integer(c_int64_t), parameter :: zero = 0, one = 1, two = 2
contains
   subroutine ok(status)
      integer(c_int32_t), intent(in) :: status
      if (status == CK_OK) return
      print *, ck_status_name(status), ': ', ck_last_error()
      error stop
   end subroutine

   ! Also clears the values, so that the next call must write them anew.
   subroutine expect(found, wanted)
      real(c_double), intent(in) :: wanted(:)
      real(c_double), intent(inout) :: found(size(wanted))
      if (.not. all(abs(found - wanted) <= 1d-12)) then
         print *, 'found', found, 'wanted', wanted
         error stop
      end if
      found = -1
   end subroutine

   type(c_ptr) function new_chain() result(problem)
      integer :: i
      call ok(ck_problem_new(int(n, c_int64_t), 1, problem))
      do i = 1, n - 1
         call ok(ck_problem_add_coo(problem, 1, one + two, [i, i, i + 1], [i, i + 1, i + 1], &
                                    [1d0, -1d0, 1d0], ior(CK_ONE_BASED, CK_ONE_TRIANGLE)))
      end do
      call ok(ck_problem_add_load(problem, 0, [(merge(1d0, 0d0, i == n), i=1, n)]))
      call ok(ck_problem_set_range(problem, [1d0], [4d0]))
   end function

   ! Checks x(1:2) at k = 1, and replaces the problem by a new one.
   subroutine expect_start(problem, wanted)
      type(c_ptr), intent(inout) :: problem
      real(c_double), intent(in) :: wanted(2)
      type(c_ptr) :: model
      real(c_double) :: x(n)
      call ok(ck_build(problem, c_null_ptr, model))
      call ok(ck_solve(model, [1d0], x))
      call expect(x, wanted)
      call ck_free(model)
      call ck_problem_free(problem)
      problem = new_chain()
   end subroutine
end module
