cmake_minimum_required(VERSION 3.20)
project(uav_planner)

option(MESSAGES_ONLY "Leave the Python sources to pip" OFF)
option(WARM_UP "Compile the solver into this user's cache after installing it" ON)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
find_package(service_msgs QUIET)  # services use it from Iron on

# The ROS wheels name include folders of the machine that built them, which CMake rejects.
foreach(dependency action_msgs builtin_interfaces geometry_msgs service_msgs std_msgs
    unique_identifier_msgs)
  set(target ${dependency}::${dependency}__rosidl_generator_py)
  if(TARGET ${target})
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    foreach(folder IN LISTS folders)
      if(folder AND NOT EXISTS "${folder}")
        set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
      endif()
    endforeach()
  endif()
endforeach()

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES action_msgs builtin_interfaces geometry_msgs std_msgs)

# rosidl has claimed the Python package and its __init__.py, so ament_python_install_package
# would clash with it. The sources go in beside the messages by plain rules.
if(NOT MESSAGES_ONLY)
  ament_get_python_install_dir(python_folder)
  set(package_folder "${python_folder}/${PROJECT_NAME}")
  file(GLOB markers RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" uav_planner/*/__init__.py)
  list(FILTER markers EXCLUDE REGEX "^uav_planner/(msg|srv|action)/")
  foreach(marker IN LISTS markers)
    get_filename_component(subpackage "${marker}" DIRECTORY)
    install(DIRECTORY "${subpackage}" DESTINATION "${package_folder}" PATTERN "*.pyc" EXCLUDE)
  endforeach()
  install(DIRECTORY uav_planner/examples DESTINATION "${package_folder}")
  install(FILES uav_planner/extras.py uav_planner/jit.py uav_planner/py.typed
    DESTINATION "${package_folder}")
endif()

function(install_executable name module destination)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/executables/${name}")
  configure_file(cmake/executable.in "${script}" @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION "${destination}")
endfunction()

foreach(node planner dispatcher mock_uav request_player mavlink_bridge console example_vehicle)
  install_executable(${node} nodes.${node} lib/${PROJECT_NAME})
endforeach()
install_executable(uav-planner cli.main bin)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

# The tests that need nothing from pip. They run on the installed package, which has the messages.
if(BUILD_TESTING)
  foreach(folder model solve mission fleet sim formats study cli nodes release)
    set(result "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/${folder}.xunit.xml")
    ament_add_test(${folder}
      COMMAND python3 -B -m pytest "${CMAKE_CURRENT_SOURCE_DIR}/test/${folder}"
        -o pythonpath= -p no:cacheprovider "--junit-xml=${result}"
      APPEND_ENV "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/test"
      RESULT_FILE "${result}"
      TIMEOUT 900)
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# Last, since it runs what the rules above have installed.
if(WARM_UP AND NOT MESSAGES_ONLY AND NOT CMAKE_CROSSCOMPILING)
  configure_file(cmake/warm_up.cmake.in warm_up.cmake @ONLY)
  install(SCRIPT "${CMAKE_CURRENT_BINARY_DIR}/warm_up.cmake")
endif()
