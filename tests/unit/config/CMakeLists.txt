# Turkish has a decimal comma, and an I whose lower case is not i.
find_program(LOCALEDEF localedef)
if(LOCALEDEF AND EXISTS /usr/share/i18n/locales/tr_TR)
  add_custom_command(OUTPUT comma/LC_NUMERIC
    COMMAND ${LOCALEDEF} -i tr_TR -f ISO-8859-9 ./comma)
  add_custom_target(turkish_locale DEPENDS comma/LC_NUMERIC)
  add_dependencies(unit_config_forms turkish_locale)
  target_compile_definitions(unit_config_forms PRIVATE LOCALES="${CMAKE_CURRENT_BINARY_DIR}")
endif()
