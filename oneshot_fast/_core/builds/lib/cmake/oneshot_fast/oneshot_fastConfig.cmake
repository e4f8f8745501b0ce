# Defines oneshot_fast::oneshot_fast, for C and C++, and oneshot_fast::fortran, which adds the
# Fortran module's source to the target that links it. Paths are relative to this file.
get_filename_component(_osf_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
if(NOT TARGET oneshot_fast::oneshot_fast)
  add_library(oneshot_fast::oneshot_fast SHARED IMPORTED)
  set_target_properties(oneshot_fast::oneshot_fast PROPERTIES
    IMPORTED_LOCATION "${_osf_prefix}/lib/@LIBRARY@"
    INTERFACE_INCLUDE_DIRECTORIES "${_osf_prefix}/include")
  if(WIN32)
    set_property(TARGET oneshot_fast::oneshot_fast PROPERTY
      IMPORTED_IMPLIB "${_osf_prefix}/lib/@LINK_NAME@")
  else()
    set_property(TARGET oneshot_fast::oneshot_fast PROPERTY IMPORTED_SONAME "@LIBRARY@")
  endif()
  add_library(oneshot_fast::fortran INTERFACE IMPORTED)
  set_target_properties(oneshot_fast::fortran PROPERTIES
    INTERFACE_SOURCES "${_osf_prefix}/include/oneshot_fast.f90"
    INTERFACE_LINK_LIBRARIES oneshot_fast::oneshot_fast)
endif()
unset(_osf_prefix)
