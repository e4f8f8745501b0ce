cmake_minimum_required(VERSION 3.16)
project(power C)
find_package(oneshot_fast REQUIRED)
find_package(Threads REQUIRED)
add_executable(power power.c)
target_link_libraries(power PRIVATE oneshot_fast::oneshot_fast Threads::Threads m)
if(WIN32)  # a program finds a DLL beside itself, or in PATH
  add_custom_command(TARGET power POST_BUILD COMMAND ${CMAKE_COMMAND} -E copy
    $<TARGET_FILE:oneshot_fast::oneshot_fast> $<TARGET_FILE_DIR:power> VERBATIM)
endif()
