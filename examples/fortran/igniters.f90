! Weibull lifetimes under Arrhenius, with the bad-cell mixture: the manual's igniters.
program igniters
  use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t
  use oneshot_fast
  implicit none
  integer, parameter :: cells = 12
  real(c_double), parameter :: hours(4) = [250, 500, 1000, 2000], levels(3) = [60, 75, 90]
  integer(c_int64_t), parameter :: failed(cells) = [1, 13, 2, 6, 3, 2, 7, 19, 4, 8, 24, 30]
  integer(c_int64_t), parameter :: tested(cells) = 30
  real(c_double) :: time(cells), celsius(1, cells), params(3)
  real(c_double), allocatable :: solution(:)
  type(osf_design) :: design
  type(osf_workspace) :: workspace
  type(osf_estimate) :: b10

  time = [hours, hours, hours]
  celsius = reshape(spread(levels, 1, size(hours)), shape(celsius))
  call require(osf_design_create(design, time, tested, celsius, [ &
    osf_option(key=OSF_OPTION_DIST, value=OSF_WEIBULL), &
    osf_option(key=OSF_OPTION_RELATION, index=1, value=OSF_ARRHENIUS), &
    osf_option(key=OSF_OPTION_CONTAMINATION, value=0.05d0)]))
  call require(osf_workspace_create(workspace, design))
  allocate (solution(osf_solution_length(workspace)))

  call require(osf_fit(workspace, failed, 0d0, params, solution=solution))
  call require(osf_quantile(workspace, solution, 0.1d0, [25d0], 0.9d0, OSF_LOWER, b10))
  print "(f6.4, a, f6.4)", params(2), " eV, shape ", params(3)
  print "(a, i0, a, i0)", "B10 life at 25 C: ", nint(b10%value), " hours, at least ", nint(b10%lower)

  call osf_workspace_free(workspace)
  call osf_design_free(design)
  deallocate (solution)

contains

  subroutine require(status)
    integer(c_int), intent(in) :: status
    if (status == OSF_OK) return
    print *, osf_status_name(status)
    error stop
  end subroutine

end program
