cmake_minimum_required(VERSION 3.20)
project(gr-onebit LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

include(cmake/Interpreter.cmake)
add_subdirectory(lib)

if(SKBUILD)
  # scikit-build-core adds the Python sources and the command to the wheel.
  install(TARGETS _kernel DESTINATION gr_onebit)
  set(share ${SKBUILD_DATA_DIR}/share/gnuradio)
else()
  include(cmake/OutOfTreeModule.cmake)
  set(share share/gnuradio)
endif()

install(DIRECTORY grc/ DESTINATION ${share}/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${share}/examples/onebit USE_SOURCE_PERMISSIONS
  PATTERN __pycache__ EXCLUDE)
