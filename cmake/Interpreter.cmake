# Finds Python and pybind11. Unless told which Python, prefers the one that imports GNU Radio:
# the first python3 on PATH is often another.
if(NOT Python_EXECUTABLE AND PYTHON_EXECUTABLE)
  set(Python_EXECUTABLE ${PYTHON_EXECUTABLE})
endif()
if(NOT Python_EXECUTABLE)
  execute_process(COMMAND sh ${PROJECT_SOURCE_DIR}/scripts/find-python
    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(found)
    set(Python_EXECUTABLE ${found} CACHE FILEPATH "The Python to build for")
  else()
    message(WARNING "No Python here imports gnuradio: the library will work, the blocks will not.")
  endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_hint})
