! The functions that take dofs accept default integers, for the dofs, the counts or both.
program default_integers
   use chain
   implicit none
   type(c_ptr) :: problem, model
   integer :: dofs(4) = [1, 2, 3, 6], table(2, 2) = reshape([1, 3, 2, 6], [2, 2])
   real(c_double) :: values(3) = [7, 8, 9], sigmas(1, 2) = reshape([1, 2], [1, 2]), x(2, 2), bounds(2)

   problem = new_chain()
   call ok(ck_problem_fix_dofs(problem, 2, dofs, values, CK_ONE_BASED))
   call expect_start(problem, [7d0, 8d0])
   call ok(ck_problem_fix_dofs(problem, two, table(1, :), values(::2), CK_ONE_BASED))
   call expect_start(problem, [7d0, 9d0])
   call ok(ck_problem_fix_dofs(problem, 1, [one], values(3), CK_ONE_BASED))
   call expect_start(problem, [9d0, 10d0])
   if (ck_problem_fix_dofs(problem, -1, dofs, flags=0) /= CK_ERR_INVALID_ARGUMENT) error stop
   if (ck_problem_fix_dofs(problem, 1, [-1], flags=0) /= CK_ERR_INVALID_INDEX) error stop
   call ok(ck_problem_fix_dofs(problem, 0, dofs(2:1), flags=0))
   call ok(ck_problem_fix_dofs(problem, 1, table, flags=CK_ONE_BASED))
   call ok(ck_build(problem, c_null_ptr, model))

   bounds = -1
   call ok(ck_solve_at(model, 2, sigmas, 2, dofs(3), x, bounds, CK_ONE_BASED))
   call expect(x, [2d0, 5d0, 1d0, 2.5d0])
   if (any(bounds < 0)) error stop
   call ok(ck_solve_at(model, two, sigmas, one, [n], x, flags=CK_ONE_BASED))
   call expect(x, [5d0, 2.5d0])
   call ck_free(model)
   call ck_problem_free(problem)
end program
