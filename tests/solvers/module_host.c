/* A C program with no MPI, which loads a module with local scope and runs its main. */
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    void *module = argc > 1 ? dlopen(argv[1], RTLD_NOW | RTLD_LOCAL) : NULL;
    int (*module_main)(int, char **) = module ? dlsym(module, "main") : NULL;
    if (!module_main) {
        fprintf(stderr, "usage: module_host MODULE [ARGUMENT...]\n");
        return 2;
    }
    return module_main(argc - 1, argv + 1);
}
