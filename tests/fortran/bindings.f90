! Every kind of argument crosses the Fortran module intact. The problem is two springs in series,
! pulled by a unit force: x = (1/k1, 1/k1 + 1/k2).
module springs
   use, intrinsic :: iso_c_binding, only: c_f_pointer
   use ckrylov
   implicit none
   integer(c_int64_t), parameter :: one = 1, two = 2
   real(c_double), parameter :: lower(2) = 1, upper(2) = 10, force(2) = [0, 1]
   real(c_double), parameter :: terms(2, 2, 2) = reshape([1, 0, 0, 0, 1, -1, -1, 1], [2, 2, 2])
contains
   subroutine check(holds, what)
      logical, intent(in) :: holds
      character(len=*), intent(in) :: what
      if (holds) return
      print *, 'failed: ', what, '; last error: ', ck_last_error()
      error stop
   end subroutine

   subroutine ok(status)
      integer(c_int32_t), intent(in) :: status
      call check(status == CK_OK, ck_status_name(status))
   end subroutine

   logical function near(a, b)
      real(c_double), intent(in) :: a(:), b(:)
      near = all(abs(a - b) <= 1d-12)
   end function

   integer(c_int32_t) function assemble(context, sigma, scratch) bind(c)
      type(c_ptr), value :: context, scratch
      real(c_double), intent(in) :: sigma(*)
      integer, pointer :: calls
      call c_f_pointer(context, calls)
      calls = calls + 1
      call ok(ck_problem_add_coo(scratch, 0, 2*two, [1, 2, 1, 2], [1, 1, 2, 2], &
                                 sigma(1)*terms(:, :, 1) + sigma(2)*terms(:, :, 2), CK_ONE_BASED))
      assemble = ck_problem_add_load(scratch, 0, force)
   end function

   integer(c_int32_t) function cancel(context, phase, dim, error, seconds) bind(c)
      type(c_ptr), value :: context
      integer(c_int32_t), value :: phase
      integer(c_int64_t), value :: dim
      real(c_double), value :: error, seconds
      integer, pointer :: calls
      call c_f_pointer(context, calls)
      calls = calls + 1
      call check(dim >= 0 .and. dim <= 2 .and. error >= 0 .and. seconds >= 0, 'progress')
      cancel = merge(1, 0, phase == CK_PHASE_CERTIFY)
   end function
end module

program bindings
   use, intrinsic :: iso_c_binding, only: c_loc
   use springs
   implicit none
   type(c_ptr) :: problem, options, model
   integer, target :: calls = 0
   procedure(ck_assemble_fn), pointer :: assembler
   procedure(ck_progress_fn), pointer :: observer

   ! The assignments compile only where the abstract interfaces match.
   assembler => assemble
   observer => cancel
   call ok(ck_check_version(CK_VERSION_MAJOR, CK_VERSION_MINOR, CK_VERSION_PATCH))
   call ok(ck_problem_new(two, 2, problem))
   call ok(ck_problem_set_range(problem, lower, upper))
   call ok(ck_problem_assemble(problem, c_funloc(assembler), c_loc(calls)))
   call check(calls >= 4, 'assemblies')
   call ok(ck_problem_add_output(problem, force))
   call build_with_progress()
   call batches_and_optional_bounds()
   call strings()
   call optional_boundary_values()
   call theory()
   call ck_problem_free(problem)

contains

   subroutine build_with_progress()
      calls = 0
      call ok(ck_options_new(options))
      call ok(ck_options_set_tolerance(options, 1d-8))
      call ok(ck_options_set_progress(options, c_funloc(observer), c_loc(calls)))
      call check(ck_build(problem, options, model) == CK_ERR_CANCELLED, 'cancelling')
      call check(calls > 0, 'progress calls')
      call ok(ck_options_set_progress(options, c_null_funptr, c_null_ptr))
      call ok(ck_build(problem, options, model))
      call ck_options_free(options)
      call check(ck_model_dim(model) == 2, 'dimension')
      call check(ck_report_error(model) <= 1d-8, 'error')
   end subroutine

   subroutine batches_and_optional_bounds()
      real(c_double), parameter :: sigmas(2, 2) = reshape([2, 4, 5, 10], [2, 2])
      real(c_double) :: x(2, 2), y(2), dy(2, 1, 2), bounds(2)
      bounds = -1
      call ok(ck_solve(model, sigmas(:, 2), x))
      call check(near(x(:, 1), [0.2d0, 0.3d0]), 'one field')
      call ok(ck_solve_many(model, two, sigmas, x, bounds))
      call check(near(x(2, :), [0.75d0, 0.3d0]) .and. all(bounds >= 0 .and. bounds < 1d-8), 'fields')
      call ok(ck_solve_at(model, two, sigmas, one, [one], y, flags=CK_ONE_BASED))
      call check(near(y, [0.5d0, 0.2d0]), 'chosen unknowns')
      call ok(ck_outputs(model, two, sigmas, y))
      call check(near(y, [0.75d0, 0.3d0]), 'outputs')
      call ok(ck_output_gradients(model, two, sigmas, dy))
      call check(near(dy(:, 1, 2), -1/sigmas(:, 2)**2), 'gradients')
   end subroutine

   subroutine strings()
      character(len=80) :: padded = 'two springs.ckm'
      integer(c_int64_t) :: cols
      integer :: unit
      call ok(ck_save(model, padded, CK_OUTPUTS_ONLY))
      call ck_free(model)
      call ok(ck_load('two springs.ckm', model))
      call check(ck_model_has_basis(model) == 0, 'outputs only')
      call ck_free(model)
      call check(ck_problem_read_matrix(problem, 1, 'absent.mtx  ') == CK_ERR_IO, 'absent file')
      call check(index(ck_last_error(), 'absent.mtx') > 0, 'message')
      call check(ck_status_name(CK_ERR_IO)//'|' == 'CK_ERR_IO|', 'name')

      open (newunit=unit, file='row.mtx', status='replace')
      write (unit, '(a)') '%%MatrixMarket matrix array real general', '1 2', '1.0D0', '0.0D0'
      close (unit)
      call ok(ck_read_size('row.mtx', cols=cols))
      call check(cols == 2, 'size')
   end subroutine

   subroutine optional_boundary_values()
      real(c_double) :: x(2)
      call ok(ck_problem_fix_dofs(problem, one, [one], flags=CK_ONE_BASED))
      call ok(ck_build(problem, c_null_ptr, model))
      call ok(ck_solve(model, [2d0, 4d0], x))
      call check(near(x, [0d0, 0.25d0]), 'fixed unknown')
      call ck_free(model)
   end subroutine

   subroutine theory()
      type(ck_theory_constants) :: constants
      real(c_double) :: bound
      call ok(ck_theory_constants_for_range(2, lower, [9d0, 4d0], lower, 0, 3d0, constants))
      call check(near([constants%lambda_max, constants%load_norm], [9d0, 3d0]), 'constants')
      call ok(ck_theory_bound(CK_METHOD_EXACT, constants, 3, 1, [1d-7], bound))
      call check(near([bound], [0.25d0]), 'bound')
   end subroutine
end program
