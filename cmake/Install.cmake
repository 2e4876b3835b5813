include(CMakePackageConfigHelpers)

# Keep the paths to a cluster's own PETSc, SUNDIALS and HDF5 in what is installed.
set_target_properties(rachford PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS rachford EXPORT RachfordTargets)
install(DIRECTORY include/rachford TYPE INCLUDE)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Rachford)
install(EXPORT RachfordTargets NAMESPACE Rachford:: DESTINATION ${package_folder})
write_basic_package_version_file(RachfordConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/RachfordConfig.cmake ${PROJECT_BINARY_DIR}/RachfordConfigVersion.cmake
        DESTINATION ${package_folder})

if(RACHFORD_BUILD_APPS)
  set_target_properties(rachford_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS rachford_cli)
  install(DIRECTORY configs DESTINATION ${CMAKE_INSTALL_DATADIR}/rachford)
  install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/rachford)
  install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/rachford)
endif()

# The notices of the libraries whose headers are compiled in, where they are Debian's.
foreach(package libcli11-dev libeigen3-dev libfmt-dev libhwy-dev libtomlplusplus-dev
                nlohmann-json3-dev)
  install(FILES /usr/share/doc/${package}/copyright RENAME ${package} OPTIONAL
          DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/rachford/notices)
endforeach()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME rachford)
  set(CPACK_PACKAGE_CONTACT "The Rachford authors")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # mpirun, and mpi.h for the public headers.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, libopenmpi-dev")
  include(CPack)
endif()
