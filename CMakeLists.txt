cmake_minimum_required(VERSION 3.16)
project(rmpl_planner)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
find_package(trajectory_msgs REQUIRED)
find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "rmpl_planner needs Rust, and cargo is not on the PATH")
endif()

set(CARGO_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS
  action/*.action msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES std_msgs trajectory_msgs)
# Exported include folders may not lie in the source tree, where scripts/with-ros keeps NumPy.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
endif()

install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)
install(PROGRAMS examples/send_mission.py DESTINATION lib/${PROJECT_NAME} RENAME send_mission)
ament_export_dependencies(rosidl_default_runtime)
ament_package()

# r2r reads the messages from the install prefix, so cargo runs once they are installed.
configure_file(cmake/cargo_build.cmake.in cargo_build.cmake @ONLY)
install(SCRIPT "${CMAKE_CURRENT_BINARY_DIR}/cargo_build.cmake")
