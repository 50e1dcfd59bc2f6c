! Calls every procedure of the module, and names every argument, since Fortran callers may.
! The system is diagonal, (1 + sigma d_i) x_i = 1 with d_i = i / n, so the answers are closed forms.
module diagonal
   use, intrinsic :: iso_c_binding, only: c_f_pointer
   use ckrylov
   implicit none
   integer(c_int64_t), parameter :: n = 30, one = 1
   integer :: k
   integer(c_int32_t), parameter :: places(n + 1) = [(k, k=1, n + 1)]
   integer(c_int64_t), parameter :: wide(n + 1) = places
   real(c_double), parameter :: d(n) = places(:n)/real(n, c_double), ones(n) = 1
   real(c_double), parameter :: lower(1) = 1, upper(1) = 9, sigmas(2) = [2.5d0, 7d0]
contains
   subroutine expect(holds, what)
      logical, intent(in) :: holds
      character(len=*), intent(in) :: what
      if (holds) return
      print *, 'wrong: ', what, '; the last message was: ', ck_last_error()
      error stop
   end subroutine

   subroutine ok(status)
      integer(c_int32_t), intent(in) :: status
      call expect(status == CK_OK, ck_status_name(status=status))
   end subroutine

   subroutine count_call(context)
      type(c_ptr), intent(in) :: context
      integer(c_int32_t), pointer :: calls
      call c_f_pointer(context, calls)
      calls = calls + 1
   end subroutine

   integer(c_int32_t) function assemble(context, sigma, scratch) bind(c)
      type(c_ptr), value :: context, scratch
      real(c_double), intent(in) :: sigma(*)
      call count_call(context)
      call ok(ck_problem_add_csr(scratch, 0, n, places, places, 1 + sigma(1)*d, CK_ONE_BASED))
      assemble = ck_problem_add_load(scratch, 0, ones)
   end function

   integer(c_int32_t) function multiply(context, term, columns, x, y) bind(c)
      type(c_ptr), value :: context
      integer(c_int32_t), value :: term
      integer(c_int64_t), value :: columns
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(inout) :: y(*)
      call count_call(context)
      y(:n*columns) = x(:n*columns)*[spread(merge(d, ones, term == 1), 2, columns)]
      multiply = 0
   end function

   integer(c_int32_t) function divide(context, sigma, accuracy, columns, b, x) bind(c)
      type(c_ptr), value :: context
      real(c_double), intent(in) :: sigma(*), b(*)
      real(c_double), value :: accuracy
      integer(c_int64_t), value :: columns
      real(c_double), intent(inout) :: x(*)
      call count_call(context)
      x(:n*columns) = b(:n*columns)/[spread(1 + sigma(1)*d, 2, columns)]
      divide = merge(0, 1, accuracy > 0)
   end function

   integer(c_int32_t) function add_up(context, count, values) bind(c)
      type(c_ptr), value :: context
      integer(c_int64_t), value :: count
      real(c_double), intent(inout) :: values(*)
      call count_call(context)
      values(:count) = sum(spread(values(:count), 2, 1), 2)
      add_up = 0
   end function

   integer(c_int32_t) function follow(context, phase, dim, error, seconds) bind(c)
      type(c_ptr), value :: context
      integer(c_int32_t), value :: phase
      integer(c_int64_t), value :: dim
      real(c_double), value :: error, seconds
      call count_call(context)
      follow = merge(0, 1, phase >= 0 .and. dim >= 0 .and. error >= 0 .and. seconds >= 0)
   end function

   ! The unknowns before `first` are fixed.
   subroutine expect_solution(sigma, x, bound, first)
      real(c_double), intent(in) :: sigma, x(n), bound
      integer, intent(in) :: first
      real(c_double) :: stiffness(first:n), error
      stiffness = 1 + sigma*d(first:)
      error = sqrt(sum(stiffness*(x(first:) - 1/stiffness)**2)/sum(1/stiffness))
      call expect(error <= bound .and. error <= 5d-6 .and. bound <= 1d-4, 'a field or its bound')
   end subroutine

   subroutine build_and_check(problem)
      type(c_ptr), intent(in) :: problem
      type(c_ptr) :: model
      real(c_double) :: x(n), bound
      call ok(ck_build(problem, c_null_ptr, model))
      call ok(ck_solve(model=model, sigma=sigmas, x=x, bound=bound))
      call expect_solution(sigmas(1), x, bound, 1)
      call ck_free(model=model)
      call ck_problem_free(problem=problem)
   end subroutine

   ! K_0 arrives in three thirds and K_1 in four quarters, each in another form.
   type(c_ptr) function from_arrays() result(p)
      integer(c_int32_t), parameter :: flags = ior(CK_ONE_BASED, ior(CK_ONE_TRIANGLE, CK_SEMIDEFINITE))
      call ok(ck_problem_new(n=n, n_params=1, out=p))
      call ok(ck_problem_add_csr(problem=p, term=0, nnz=n, row_ptr=places, col_idx=places, values=ones/3, flags=flags))
      call ok(ck_problem_add_csr64(problem=p, term=0, nnz=n, row_ptr=wide, col_idx=wide, values=ones/3, flags=flags))
      call ok(ck_problem_add_csr64_32(problem=p, term=0, nnz=n, row_ptr=wide, col_idx=places, values=ones/3, flags=flags))
      call ok(ck_problem_add_csc(problem=p, term=1, nnz=n, col_ptr=places, row_idx=places, values=d/4, flags=flags))
      call ok(ck_problem_add_csc64(problem=p, term=1, nnz=n, col_ptr=wide, row_idx=wide, values=d/4, flags=flags))
      call ok(ck_problem_add_coo(problem=p, term=1, nnz=n, rows=places, cols=places, values=d/4, flags=flags))
      call ok(ck_problem_add_coo64(problem=p, term=1, nnz=n, rows=wide, cols=wide, values=d/4, flags=flags))
      call ok(ck_problem_add_load(problem=p, term=0, b=ones))
      call ok(ck_problem_set_range(problem=p, lower=lower, upper=upper))
   end function
end module

program frozen
   use, intrinsic :: iso_c_binding, only: c_loc
   use diagonal
   implicit none
   integer(c_int32_t), target :: calls = 0

   call ok(ck_check_version(major=0, minor=1, patch=0))
   call ok(ck_check_version(CK_VERSION_MAJOR, CK_VERSION_MINOR, CK_VERSION_PATCH))
   call expect(index(ck_version(), '.') > 1 .and. ck_phase_name(phase=CK_PHASE_GROW) == 'grow', 'the texts')
   call build_and_check(from_arrays())
   call test_files()
   call test_callbacks()
   call test_model()
   call test_method()
   call test_theory()
contains
   subroutine test_files()
      character(len=*), parameter :: banner = '%%MatrixMarket matrix '
      character(len=20), parameter :: padded = 'ones.mtx'
      type(c_ptr) :: problem
      integer(c_int64_t) :: rows, cols, entries
      integer :: unit
      open (newunit=unit, file='d.mtx')
      write (unit, '(a/3(i0,1x)/(2(i0,1x),es25.17))') banner//'coordinate real general', n, n, n, (k, k, d(k), k=1, n)
      close (unit)
      open (newunit=unit, file=padded)
      write (unit, '(a/2(i0,1x)/(f4.1))') banner//'array real general', n, 1, ones
      close (unit)
      call ok(ck_read_size(path='d.mtx', rows=rows, cols=cols, entries=entries))
      call ok(ck_read_size(padded, cols=cols))
      call expect(rows == n .and. cols == 1 .and. entries == n, 'the sizes of the files')
      open (newunit=unit, file='row.mtx')
      write (unit, '(a/3(i0,1x)/a)') banner//'coordinate real general', 1, n, 1, '1 1 1'
      close (unit)
      call ok(ck_problem_new(n, 1, problem))
      call ok(ck_problem_add_coo(problem, 0, n, places, places, ones, CK_ONE_BASED))
      call ok(ck_problem_read_matrix(problem=problem, term=1, path='d.mtx'))
      call ok(ck_problem_read_load(problem=problem, term=0, path=padded))
      call ok(ck_problem_read_outputs(problem=problem, path='row.mtx'))
      call ok(ck_problem_set_samples(problem=problem, count=2*one, sigmas=sigmas))
      call expect(ck_problem_n(problem=problem) == n, 'n')
      call expect(ck_problem_n_params(problem=problem) == 1, 'n_params')
      call expect(ck_problem_n_outputs(problem=problem) == 1, 'n_outputs')
      call build_and_check(problem)
   end subroutine

   subroutine test_callbacks()
      ! The assignments compile only where the abstract interfaces match.
      procedure(ck_assemble_fn), pointer :: assembler
      procedure(ck_apply_fn), pointer :: applier
      procedure(ck_solve_fn), pointer :: solver
      procedure(ck_sum_fn), pointer :: adder
      type(c_ptr) :: problem
      assembler => assemble
      applier => multiply
      solver => divide
      adder => add_up
      call ok(ck_problem_new(n, 1, problem))
      call ok(ck_problem_set_range(problem, lower, upper))
      call ok(ck_problem_assemble(problem=problem, assemble=c_funloc(assembler), context=c_loc(calls)))
      call expect(calls >= 2, 'the calls of the assembler')
      call build_and_check(problem)
      call ok(ck_problem_new_operator(local_rows=n, first_row=0*one, n_params=1, apply=c_funloc(applier), &
                                      solve=c_funloc(solver), sum=c_funloc(adder), context=c_loc(calls), out=problem))
      call ok(ck_problem_declare_term(problem=problem, term=0, flags=CK_SEMIDEFINITE))
      call ok(ck_problem_declare_term(problem, 1, 0))
      call ok(ck_problem_add_load(problem, 0, ones))
      call ok(ck_problem_set_range(problem, lower, upper))
      call build_and_check(problem)
   end subroutine

   subroutine test_model()
      procedure(ck_progress_fn), pointer :: observer
      type(c_ptr) :: problem, options, model, loaded
      real(c_double) :: x(n), y(2)
      observer => follow
      problem = from_arrays()
      call ok(ck_problem_add_output(problem=problem, l=ones))
      ! The arrays are assumed-size, so callers may pass an element, or any rank.
      call ok(ck_problem_fix_dofs(problem=problem, count=one, dofs=wide, values=[4d0], flags=CK_ONE_BASED))
      call ok(ck_problem_fix_dofs(problem, one, reshape([2*one], [1, 1]), flags=CK_ONE_BASED))
      call fix_by_element(problem, wide)
      call ok(ck_problem_set_reference(problem=problem, sigma=[3d0]))
      call ok(ck_options_new(out=options))
      call ok(ck_options_set_tolerance(options=options, tolerance=1d-6))
      call ok(ck_options_set_threads(options=options, threads=1))
      call ok(ck_options_set_seed(options=options, seed=7*one))
      call ok(ck_options_set_progress(options=options, progress=c_funloc(observer), context=c_loc(calls)))
      calls = 0
      call ok(ck_build(problem=problem, options=options, out=model))
      call expect(calls > 0, 'the calls of the observer')
      call ck_options_free(options=options)
      call ck_problem_free(problem)
      call check_answers(model)
      call check_report(model)

      call ok(ck_save(model=model, path='outputs.ck  ', flags=CK_OUTPUTS_ONLY))
      call ok(ck_load(path='outputs.ck', out=loaded))
      call expect(ck_model_has_basis(model=loaded) == 0, 'has_basis')
      call expect(ck_solve(loaded, sigmas, x) == CK_ERR_NO_BASIS, 'a field without a basis')
      call ok(ck_outputs(model, one, sigmas, y(1:1)))
      call ok(ck_outputs(loaded, one, sigmas, y(2:2)))
      call expect(abs(y(1) - y(2)) <= 0, 'the loaded output')
      call ck_free(loaded)
      call ck_free(model)
   end subroutine

   subroutine fix_by_element(problem, dofs)
      type(c_ptr), intent(in) :: problem
      integer(c_int64_t), intent(in) :: dofs(n)
      call ok(ck_problem_fix_dofs(problem, one, dofs(3), flags=CK_ONE_BASED))
   end subroutine

   subroutine check_answers(model)
      type(c_ptr), intent(in) :: model
      real(c_double) :: x(n, 2), bounds(2), at(2), y(2), y_bounds(2), dy(2), lift(n)
      real(c_double), allocatable :: v(:, :), z(:), a(:, :), b(:)
      integer(c_int64_t) :: dim
      call ok(ck_solve_many(model=model, count=2*one, sigmas=sigmas, x=x, bounds=bounds))
      call ok(ck_outputs(model=model, count=2*one, sigmas=sigmas, y=y, y_bounds=y_bounds))
      call ok(ck_output_gradients(model=model, count=2*one, sigmas=sigmas, dy=dy))
      do k = 1, 2
         call expect_solution(sigmas(k), x(:, k), bounds(k), 4)
         call expect(abs(y(k) - 4 - sum(1/(1 + sigmas(k)*d(4:)))) <= min(y_bounds(k), 1d-6), 'an output')
         call expect(abs(dy(k) + sum(d(4:)/(1 + sigmas(k)*d(4:))**2)) < 1d-6, 'a gradient')
      end do
      call ok(ck_solve_at(model=model, count=2*one, sigmas=sigmas, n_dofs=one, dofs=[n], x=at, bounds=bounds, &
                          flags=CK_ONE_BASED))
      call ok(ck_solve_at(model, 2*one, sigmas, one, [n], at, flags=CK_ONE_BASED))
      call expect(all(abs(at - x(n, :)) < 1d-12), 'the chosen unknown')

      dim = ck_model_dim(model=model)
      allocate (v(n, dim), z(dim), a(dim, dim), b(dim))
      call ok(ck_coordinates(model=model, count=one, sigmas=sigmas, z=z, bounds=bounds))
      call ok(ck_coordinates(model, one, sigmas, z))
      call ok(ck_model_basis(model=model, v=v))
      call ok(ck_model_lift(model=model, x=lift))
      call ok(ck_model_reduced_matrix(model=model, term=0, a=a))
      call ok(ck_model_reduced_load(model=model, term=0, b=b))
      call expect(all(abs(lift + matmul(v, z) - x(:, 1)) < 1d-12) .and. abs(x(1, 1) - 4) <= 0, 'lift + V z')
      call expect(all(abs(a - matmul(transpose(v), v)) < 1d-10) .and. all(abs(b - sum(v, 1)) < 1d-10), 'projections')
      call expect(ck_solve_many(model, one, [20d0], x) == CK_WARN_OUTSIDE_RANGE, 'the warning of the range')
   end subroutine

   subroutine check_report(model)
      type(c_ptr), intent(in) :: model
      call ok(ck_model_set_threads(model=model, threads=2))
      call expect(ck_model_threads(model=model) == 2, 'threads')
      call expect(ck_model_n(model=model) == n, 'n')
      call expect(ck_model_n_params(model=model) == 1, 'n_params')
      call expect(ck_model_n_outputs(model=model) == 1, 'n_outputs')
      call expect(ck_report_error(model=model) <= 1d-6, 'the measured error')
      call expect(ck_report_samples(model=model) > 0, 'samples')
      call expect(ck_report_grown_dim(model=model) > 0, 'grown_dim')
      call expect(ck_report_factorisations(model=model) > 0, 'factorisations')
      call expect(ck_report_solves(model=model) > 0, 'solves')
      call expect(ck_report_seconds(model=model, phase=CK_PHASE_GROW) > 0, 'seconds')
   end subroutine

   subroutine test_method()
      type(c_ptr) :: problem, options, model
      real(c_double), allocatable :: values(:)
      problem = from_arrays()
      call ok(ck_options_new(options))
      call ok(ck_options_set_method(options=options, method=CK_METHOD_CK2))
      call ok(ck_options_set_order(options=options, order=3))
      call ok(ck_options_set_cutoffs(options=options, count=1, deltas=[1d-9]))
      call ok(ck_options_set_max_dim(options=options, max_dim=n))
      call ok(ck_options_set_progress(options, c_null_funptr, c_null_ptr))
      call expect(ck_build(problem, options, model) == CK_WARN_TOLERANCE, 'the warning of the tolerance')
      call expect(ck_report_levels(model=model) == 2, 'levels')
      allocate (values(ck_report_singular_count(model=model, level=1)))
      call ok(ck_report_singular_values(model=model, level=1, values=values))
      call expect(maxval(values) > 0, 'singular values')
      call ck_free(model)
      call ck_options_free(options)
      call ck_problem_free(problem)
   end subroutine

   ! At a condition number of 9, the Chebyshev bound of order j is 2 / 2**j.
   subroutine test_theory()
      type(ck_theory_constants) :: c
      real(c_double) :: gamma(2), deltas(4), bound
      integer(c_int32_t) :: order
      c = ck_theory_constants(lambda_min=0, lambda_max=0, sigma_norm=0, term_norm=0, load_norm=0)
      call ok(ck_theory_constants_for_range(n_params=1, lower=lower, upper=upper, reference=lower, &
                                            has_constant_term=0, load_norm=3d0, constants=c))
      call expect(all(abs([c%lambda_min, c%lambda_max, c%load_norm] - [1, 9, 3]) < 1d-14), 'the constants')
      call ok(ck_theory_order(condition=9d0, tolerance=0.1d0, order=order))
      call ok(ck_theory_coefficients(lambda_min=1d0, lambda_max=9d0, order=1, gamma=gamma))
      call expect(order == 5 .and. all(abs(gamma - [1d0, -0.2d0]) < 1d-15), 'the polynomial')
      call ok(ck_theory_cutoffs(method=CK_METHOD_CK1, constants=c, order=5, tolerance=0.01d0, deltas=deltas))
      call ok(ck_theory_bound(method=CK_METHOD_CK1, constants=c, order=5, count=4, deltas=deltas, error_bound=bound))
      call expect(bound > 0.0625d0 .and. bound < 0.0725d0 + 1d-15, 'the bound of the theorem')
   end subroutine
end program
