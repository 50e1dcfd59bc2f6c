! The ways in which a program can use the functions that take dofs with C's own kinds: arrays of any
! rank, elements, sections, keywords, and the names as procedures.
program c_kinds
   use, intrinsic :: iso_c_binding, only: c_f_procpointer, c_funptr
   use chain
   implicit none
   type(c_ptr) :: problem, model
   integer(c_int64_t) :: dofs(4) = [1, 2, 3, 6], table(2, 2) = reshape([1, 3, 2, 6], [2, 2])
   real(c_double) :: values(3) = [7, 8, 9], grid(2, 2) = reshape([7, 0, 9, 0], [2, 2])

   problem = new_chain()
   call fixing()
   call as_procedures(ck_problem_fix_dofs)
   call ok(ck_problem_fix_dofs(problem, one, dofs, flags=CK_ONE_BASED))
   call ok(ck_build(problem, c_null_ptr, model))
   call solving()
   call ck_free(model)
   call ck_problem_free(problem)

contains

   subroutine fixing()
      call ok(ck_problem_fix_dofs(problem, two, dofs(1), values(2), CK_ONE_BASED))
      call expect_start(problem, [8d0, 9d0])
      call ok(ck_problem_fix_dofs(problem, two, dofs, values(2), CK_ONE_BASED))
      call expect_start(problem, [8d0, 9d0])
      call ok(ck_problem_fix_dofs(problem, two, table(1:1, :), grid(1, :), CK_ONE_BASED))
      call expect_start(problem, [7d0, 9d0])
      call ok(ck_problem_fix_dofs(flags=CK_ONE_BASED, values=grid, dofs=dofs, count=two, problem=problem))
      call expect_start(problem, [7d0, 0d0])
      call ok(ck_problem_fix_dofs(problem, zero, table(:, 2:1), values(2:1), CK_ONE_BASED))
      call ok(ck_problem_fix_dofs(problem, one, table, flags=CK_ONE_BASED))
      call expect_start(problem, [0d0, 1d0])
      call through_assumed_size(table, grid)
      call expect_start(problem, [7d0, 8d0])
      call through_assumed_size(table)
      call expect_start(problem, [0d0, 1d0])
      if (ck_problem_fix_dofs(c_null_ptr, one, table, values, 0) /= CK_ERR_INVALID_ARGUMENT) error stop
   end subroutine

   subroutine through_assumed_size(which, what)
      integer(c_int64_t), intent(in) :: which(2, *)
      real(c_double), intent(in), optional :: what(2, *)
      call ok(ck_problem_fix_dofs(problem, one, which, what, CK_ONE_BASED))
   end subroutine

   subroutine as_procedures(fix)
      procedure(ck_problem_fix_dofs) :: fix
      procedure(ck_problem_fix_dofs), pointer :: pointer
      type(c_funptr) :: address
      call ok(fix(problem, one, table, grid, CK_ONE_BASED))
      call expect_start(problem, [7d0, 8d0])
      pointer => ck_problem_fix_dofs
      call ok(pointer(problem, one, dofs, flags=CK_ONE_BASED))
      call expect_start(problem, [0d0, 1d0])
      address = c_funloc(ck_problem_fix_dofs)
      call c_f_procpointer(address, pointer)
      call ok(pointer(problem, one, dofs, values, CK_ONE_BASED))
      call expect_start(problem, [7d0, 8d0])
   end subroutine

   subroutine solving()
      real(c_double), parameter :: wanted(4) = [2d0, 5d0, 1d0, 2.5d0]
      real(c_double) :: sigmas(1, 2) = reshape([1, 2], [1, 2]), x(2, 2), spread(2, 4), deep(1, 1, 2, 1, 2)
      real(c_double) :: bounds(2, 2)
      bounds = -1
      call ok(ck_solve_at(model, two, sigmas, two, dofs(3), x, bounds(1, :), CK_ONE_BASED))
      call expect(x, wanted)
      if (any(bounds(1, :) < 0) .or. any(bounds(2, :) >= 0)) error stop
      call ok(ck_solve_at(model, two, sigmas(1, :), two, dofs(3:), deep, flags=CK_ONE_BASED))
      call expect(deep, wanted)
      call ok(ck_solve_at(model, two, sigmas, two, table(2, :), spread(1, :), flags=CK_ONE_BASED))
      call expect(spread(1, :), wanted)
      call ok(ck_solve_at(model, two, sigmas, two, table(2, :), spread(:, ::2), flags=CK_ONE_BASED))
      call expect(spread(:, ::2), wanted)
      call ok(ck_solve_at(model, two, sigmas(1, 1), two, dofs(3), spread(1, 3), bounds(1, 2), CK_ONE_BASED))
      call expect(spread(1, 3), wanted)
      call through_assumed_shape(sigmas, spread(:, ::2))
      call expect(spread(:, ::2), wanted)
   end subroutine

   subroutine through_assumed_shape(sigmas, x, bounds)
      real(c_double), intent(in) :: sigmas(:, :)
      real(c_double), intent(inout) :: x(:, :)
      real(c_double), intent(inout), optional :: bounds(:)
      call ok(ck_solve_at(model, two, sigmas, two, dofs(3:), x, bounds, CK_ONE_BASED))
   end subroutine
end program
