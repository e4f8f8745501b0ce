cmake_minimum_required(VERSION 3.16)
project(sequential CXX)
find_package(oneshot_fast REQUIRED)
add_executable(sequential sequential.cpp)
target_compile_features(sequential PRIVATE cxx_std_17)
target_link_libraries(sequential PRIVATE oneshot_fast::oneshot_fast)
if(WIN32)  # a program finds a DLL beside itself, or in PATH
  add_custom_command(TARGET sequential POST_BUILD COMMAND ${CMAKE_COMMAND} -E copy
    $<TARGET_FILE:oneshot_fast::oneshot_fast> $<TARGET_FILE_DIR:sequential> VERBATIM)
endif()
