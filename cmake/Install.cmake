include(CMakePackageConfigHelpers)

set(destination ${CMAKE_INSTALL_DATADIR}/cmake/fmala)
configure_package_config_file(cmake/fmalaConfig.cmake.in fmalaConfig.cmake
                              INSTALL_DESTINATION ${destination})
# A program written against one release works with every later one.
write_basic_package_version_file(fmalaConfigVersion.cmake COMPATIBILITY AnyNewerVersion
                                 ARCH_INDEPENDENT)

install(TARGETS fmala EXPORT fmalaTargets)
install(EXPORT fmalaTargets NAMESPACE fmala:: DESTINATION ${destination})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${PROJECT_BINARY_DIR}/fmalaConfig.cmake ${PROJECT_BINARY_DIR}/fmalaConfigVersion.cmake
              cmake/fmalaMpi.cmake cmake/fmalaCompiled.cmake DESTINATION ${destination})
install(DIRECTORY src/compiled DESTINATION ${destination})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
