/* episuite.exe and episuitew.exe: the embedded Python, under EpiSuite's name and icon.
 *
 * A shortcut to pythonw.exe would show, and be pinned to the taskbar, as Python.
 */

#include <stdlib.h>
#include <string.h>
#include <windows.h>

/* sys.executable must name a program that takes Python's options. */
static wchar_t *opening[] = {
    L"-I", L"-B", L"-c",
    L"import runpy, sys; sys.executable = sys.prefix + '\\\\python.exe'; runpy.run_module('episuite', run_name='__main__')",
};

__declspec(dllimport) int Py_Main(int argc, wchar_t **argv);

int wmain(int argc, wchar_t **argv)
{
    int added = sizeof opening / sizeof *opening;
    wchar_t **arguments = calloc(argc + added + 1, sizeof *arguments);
    if (!arguments)
        return EXIT_FAILURE;
    arguments[0] = argv[0];
    memcpy(arguments + 1, opening, sizeof opening);
    memcpy(arguments + 1 + added, argv + 1, (argc - 1) * sizeof *argv);
    return Py_Main(argc + added, arguments);
}
