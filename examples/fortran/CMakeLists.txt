cmake_minimum_required(VERSION 3.16)
project(igniters Fortran)
find_package(oneshot_fast REQUIRED)
add_executable(igniters igniters.f90)
target_link_libraries(igniters PRIVATE oneshot_fast::fortran)
if(WIN32)  # a program finds a DLL beside itself, or in PATH
  add_custom_command(TARGET igniters POST_BUILD COMMAND ${CMAKE_COMMAND} -E copy
    $<TARGET_FILE:oneshot_fast::oneshot_fast> $<TARGET_FILE_DIR:igniters> VERBATIM)
endif()
