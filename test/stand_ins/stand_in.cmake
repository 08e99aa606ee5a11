# Builds a package of one `interface`, which has one `dependency`.
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(${dependency} REQUIRED)
rosidl_generate_interfaces(${PROJECT_NAME} ${interface} DEPENDENCIES ${dependency})
# Exported include folders may not lie in the source tree.
set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
ament_package()
