! A consumer's program: sigma x = 6.
program consumer
   use ckrylov
   implicit none
   type(c_ptr) :: problem, model
   real(c_double) :: x(1)
   if (ck_problem_new(1_c_int64_t, 1, problem) /= CK_OK) error stop
   if (ck_problem_add_coo(problem, 1, 1_c_int64_t, [0], [0], [1d0], 0) /= CK_OK) error stop
   if (ck_problem_add_load(problem, 0, [6d0]) /= CK_OK) error stop
   if (ck_problem_set_range(problem, [1d0], [5d0]) /= CK_OK) error stop
   if (ck_build(problem, c_null_ptr, model) /= CK_OK) error stop
   if (ck_solve(model, [3d0], x) /= CK_OK) error stop
   if (.not. abs(x(1) - 2) < 1d-6) error stop
end program
