/* Counts the extensions' allocations, and fails one on request. .ci/sanitize links them to it with
 * the linker's --wrap, so nothing else in the process is affected. */
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

#define MAX_SITES 1024

void *PyMem_Malloc(size_t size);
void *PyMem_Calloc(size_t count, size_t size);

atomic_long faults_live;    /* blocks from the C library that have not been freed */
atomic_long faults_sites;   /* places in the code that have allocated since this was last zeroed */
atomic_long faults_site;    /* the one of those that fails, numbered from 1 as they are met */
atomic_long faults_skipped; /* how often it succeeds first; negative once it has failed */

static atomic_uintptr_t sites[MAX_SITES];

static int site_fails(uintptr_t address) {
    long site = 0;
    while (site < faults_sites && sites[site] != address) site++;
    if (site == faults_sites && site < MAX_SITES) sites[faults_sites++ % MAX_SITES] = address;
    return site + 1 == faults_site && faults_skipped-- == 0;
}

#define fails() site_fails((uintptr_t)__builtin_return_address(0))

static void *counted(void *block) {
    faults_live += block != NULL;
    return block;
}

void *__wrap_malloc(size_t size) { return fails() ? NULL : counted(malloc(size)); }

void *__wrap_calloc(size_t count, size_t size) {
    return fails() ? NULL : counted(calloc(count, size));
}

void *__wrap_realloc(void *block, size_t size) {
    return fails() ? NULL : block ? realloc(block, size) : counted(malloc(size));
}

void __wrap_free(void *block) {
    faults_live -= block != NULL;
    free(block);
}

void *__wrap_PyMem_Malloc(size_t size) { return fails() ? NULL : PyMem_Malloc(size); }

void *__wrap_PyMem_Calloc(size_t count, size_t size) {
    return fails() ? NULL : PyMem_Calloc(count, size);
}
