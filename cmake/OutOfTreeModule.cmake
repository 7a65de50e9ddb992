# What cmake, make, ctest, make install and make uninstall need beyond the wheel.

# The folder under the prefix in which this Python looks for packages, if it has one.
execute_process(
  COMMAND ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/python_dir.py ${CMAKE_INSTALL_PREFIX}
  OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE off_path)
if(GR_PYTHON_DIR)
  set(python_dir ${GR_PYTHON_DIR})
endif()
cmake_path(ABSOLUTE_PATH python_dir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX}
  OUTPUT_VARIABLE full_python_dir)

install(DIRECTORY python/gr_onebit DESTINATION ${python_dir} PATTERN __pycache__ EXCLUDE)
install(TARGETS _kernel DESTINATION ${python_dir}/gr_onebit)

file(RELATIVE_PATH python_dir_from_bin ${CMAKE_INSTALL_PREFIX}/bin ${full_python_dir})
configure_file(cmake/gr-onebit.in gr-onebit @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/gr-onebit DESTINATION bin)

if(off_path)
  set(advice "Python does not search this prefix. Before using the module, run:
  export PYTHONPATH=${full_python_dir}:\\$PYTHONPATH
  export GRC_BLOCKS_PATH=${CMAKE_INSTALL_PREFIX}/share/gnuradio/grc/blocks")
  install(CODE "message(\"${advice}\")")
endif()

add_custom_target(uninstall
  COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
          -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake VERBATIM)

# ctest runs against a copy of the package in the build folder, beside the kernel just built.
set(stage ${PROJECT_BINARY_DIR}/python)
set_target_properties(_kernel PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${stage}/gr_onebit)
add_custom_target(stage ALL
  COMMAND ${CMAKE_COMMAND} -E copy_directory ${PROJECT_SOURCE_DIR}/python ${stage} VERBATIM)

enable_testing()
foreach(folder files waveform air solvers sync receivers blocks)
  add_test(NAME qa_${folder}
    COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider tests/${folder}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(qa_${folder} PROPERTIES ENVIRONMENT "PYTHONPATH=${stage}" TIMEOUT 600)
endforeach()
