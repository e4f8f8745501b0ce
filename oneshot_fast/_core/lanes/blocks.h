/* One aligned block for each design or workspace, so that a fit allocates nothing. */
#pragma once
#include <stdint.h>
#include <stdlib.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

#include "builds/system.h"

#define CACHE_LINE 64
#define HUGE_PAGE ((size_t)2 << 20)

/* Aligned by hand: asked for a wide alignment, glibc cannot use the hole that a block of the same
   size has left, so a program that keeps small results between its fits would grow without end. */
static inline void *allocate(size_t size) {
    int is_large = size >= 2 * HUGE_PAGE;
    size_t alignment = is_large ? HUGE_PAGE : CACHE_LINE;
    void *given = raw_memory(size + alignment);
    if (given == NULL) return NULL;
    void **block = (void **)((char *)given + alignment - (uintptr_t)given % alignment);
    block[-1] = given;
    /* For speed: first touches of small pages cost as much as the fit of a large table. */
    if (is_large) ask_for_huge_pages(block, size);
    return block;
}

static inline void release(void *block) {
    if (block != NULL) free(((void **)block)[-1]);
}

/* Hand out the next piece of a block. A layout is run from 0 to measure it, then for real. */
static inline void *take(uintptr_t *cursor, size_t size) {
    uintptr_t start = *cursor;
    *cursor += (size + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
#ifdef __SANITIZE_ADDRESS__
    /* Let the sanitizer see overruns between pieces. Its heap starts far above any size. */
    *cursor += CACHE_LINE;
    if (start >> 36) __asan_poison_memory_region((char *)start + size, *cursor - start - size);
#endif
    return (void *)start;
}
