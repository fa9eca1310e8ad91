/* Starts a program in the way that every glibc understands. The linker's --wrap sends the start-up code's call here.

   Since 2.34, that code asks for a new __libc_start_main, which finds the program's constructors by itself. The earlier
   one must be handed a function that runs them, and later releases still honour that. */

#if defined(__x86_64__)
__asm__(".symver first_libc_start_main, __libc_start_main@GLIBC_2.2.5");
#else
__asm__(".symver first_libc_start_main, __libc_start_main@GLIBC_2.17");
#endif

typedef int main_function(int count, char **arguments, char **environment);
typedef void constructor(int count, char **arguments, char **environment);
typedef void destructor(void);

int first_libc_start_main(main_function *main, int count, char **arguments, constructor *init, destructor *fini,
                          destructor *loader_fini, void *stack_end);

/* The linker marks the ends of the list of constructors. */
extern constructor *__init_array_start[], *__init_array_end[];

static void run_constructors(int count, char **arguments, char **environment)
{
    for (constructor **next = __init_array_start; next < __init_array_end; next++)
        (*next)(count, arguments, environment);
}

int __wrap___libc_start_main(main_function *main, int count, char **arguments, constructor *init, destructor *fini,
                             destructor *loader_fini, void *stack_end)
{
    (void)init; /* It is NULL since 2.34. */
    return first_libc_start_main(main, count, arguments, run_constructors, fini, loader_fini, stack_end);
}
