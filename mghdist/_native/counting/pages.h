/* Tables that are read at random. With small pages each read would miss the TLB too. */
#ifndef MGH_PAGES_H
#define MGH_PAGES_H

#include <stdlib.h>
#include <sys/mman.h>

#define MGH_HUGE_PAGE (2 << 20)

static inline size_t mgh_in_huge_pages(size_t bytes)
{
    return (bytes + MGH_HUGE_PAGE - 1) & -(size_t)MGH_HUGE_PAGE;
}

/* Zeros. What malloc hands out again has small pages already, so a large array is mapped afresh. */
static inline void *mgh_allocate(size_t bytes)
{
    if (bytes < MGH_HUGE_PAGE)
        return calloc(bytes + 1, 1);
    size_t size = mgh_in_huge_pages(bytes);
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
#ifdef MADV_HUGEPAGE
    madvise(memory, size, MADV_HUGEPAGE);
#endif
    return memory;
}

static inline void mgh_release(void *memory, size_t bytes)
{
    if (bytes < MGH_HUGE_PAGE)
        free(memory);
    else if (memory)
        munmap(memory, mgh_in_huge_pages(bytes));
}

#endif
