#include "preload/outside/interpreter.h"

#include "preload/program/modules.h"

#include <dlfcn.h>

bool interpreter_is_running(void)
{
    static const struct module_list *searched;
    static int (*is_initialized)(void);
    const struct module_list *loaded = modules_refresh();
    if (searched != loaded)
        is_initialized = (int (*)(void))dlsym(RTLD_DEFAULT, "Py_IsInitialized");
    searched = loaded;
    return is_initialized && is_initialized();
}
