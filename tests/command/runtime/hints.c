/* Runs a program on x86-64 as if Linux passed over every hint for a mapping of 2 MiB or more.
   With "old" it also does not know MAP_FIXED_NOREPLACE.   Usage: hints old|new PROGRAM */
#define _GNU_SOURCE
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CANNOT_TRACE = 77 };

int main(int count, char **arguments) {
    int status;
    pid_t child = fork();
    if (child == 0) {
        if (ptrace(PTRACE_TRACEME, 0, 0, 0) != 0) return CANNOT_TRACE;
        return execv(arguments[2], arguments + 2);
    }
    while (waitpid(child, &status, 0) == child && WIFSTOPPED(status)) {
        struct user_regs_struct call;
        ptrace(PTRACE_GETREGS, child, 0, &call);
        if (call.orig_rax == SYS_mmap) {
            if (strcmp(arguments[1], "old") == 0) call.r10 &= ~MAP_FIXED_NOREPLACE;
            if (!(call.r10 & (MAP_FIXED | MAP_FIXED_NOREPLACE)) && call.rsi >= 2 << 20) call.rdi = 0;
            ptrace(PTRACE_SETREGS, child, 0, &call);
        }
        ptrace(PTRACE_SYSCALL, child, 0, WSTOPSIG(status) == SIGTRAP ? 0 : WSTOPSIG(status));
    }
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
