#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int64_t cube(int64_t n) { return n * n * n; }
int negate(int n) { return -n; }
bool is_odd(int64_t n, bool wanted) { return (n % 2 != 0) == wanted; }
void say(int64_t n) { printf("%d", (int)n); }

int64_t count(const char *text, size_t length, char wanted) {
    int64_t found = 0;
    while (length > 0) found += text[--length] == wanted;
    return found;
}

void shout(unsigned char *text, size_t length) {
    for (size_t i = 0; i < length; i++) text[i] = toupper(text[i]);
}

void bump(int64_t *numbers, size_t length) {
    for (size_t i = 0; i < length; i++) numbers[i]++;
}

double dot(const double *left, size_t length, const double *right, size_t other) {
    double sum = 0;
    for (size_t i = 0; i < length && i < other; i++) sum += left[i] * right[i];
    return sum;
}

int64_t tick(void) {
    static int64_t ticks;
    return ++ticks;
}

int64_t hoard(int64_t size) {
    void *volatile block = malloc(size);
    return block != NULL;
}
