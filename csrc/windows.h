/* Medians and median absolute deviations of running windows.
 *
 * The half + 1 values nearest a median are adjacent in sorted order, so the deviation is the least
 * reach of any such run. */
#ifndef UNSPIKE_WINDOWS_H
#define UNSPIKE_WINDOWS_H

#include "lanes.h"
#include "wires.h"

/* A network for 16 sorts fewer once the missing wires' comparisons are left out. */
#define ORDER(i, j) if ((j) < width) ORDER_BY(wire, wire_min, wire_max, i, j)

/* The width is a constant in each use, so that the values stay in registers. */
#define NARROW(constant_width)                                                             \
    case constant_width:                                                                   \
        for (ptrdiff_t i = 0; i < count; i += WIRES) {                                     \
            enum { width = constant_width, half = width / 2 };                             \
            wire v[16];                                                                    \
            for (int k = 0; k < width; k++)                                                \
                v[k] = wire_load(x + i + k);                                               \
            SORT16                                                                         \
            wire reach = wire_sub(v[half], v[0]);                                          \
            for (int k = 1; k <= half; k++)                                                \
                reach = wire_min(reach, wire_max(wire_sub(v[half], v[k]), wire_sub(v[k + half], v[half]))); \
            wire_store(medians + i, wire_add(v[half], wire_splat(0)));                     \
            wire_store(deviations + i, wire_add(reach, wire_splat(0)));                    \
        }                                                                                  \
        break;

static void narrow_medians(const double *x, ptrdiff_t count, ptrdiff_t given_width, double *medians,
                           double *deviations)
{
    switch (given_width) {
        NARROW(3) NARROW(5) NARROW(7) NARROW(9) NARROW(11)
    }
}
#undef ORDER

#define SIDE_BY_SIDE (LANES / WIRES)

static void slide_sorted(double *sorted, ptrdiff_t width, const double *leaving, const double *entering)
{
    wire old[SIDE_BY_SIDE], fresh[SIDE_BY_SIDE], own[SIDE_BY_SIDE], pushed[SIDE_BY_SIDE];
    for (int p = 0; p < SIDE_BY_SIDE; p++) {
        old[p] = wire_load(leaving + p * WIRES);
        pushed[p] = fresh[p] = wire_load(entering + p * WIRES);
        own[p] = wire_load(sorted + p * WIRES);
    }
    for (double *row = sorted; row < sorted + LANES * width; row += LANES)
        for (int p = 0; p < SIDE_BY_SIDE; p++) {
            wire next = wire_load(row + LANES + p * WIRES);
            wire kept = wire_if_below(own[p], old[p], own[p], next);
            wire_store(row + p * WIRES, wire_min(kept, pushed[p]));
            pushed[p] = wire_max(kept, fresh[p]);
            own[p] = next;
        }
}

static void sorted_deviations(const double *sorted, ptrdiff_t half, double *out)
{
    vec centre = load(sorted + LANES * half), reach = splat(INFINITY);
    for (const double *row = sorted; row <= sorted + LANES * half; row += LANES)
        reach = lesser(reach, greater(sub(centre, load(row)), sub(load(row + LANES * half), centre)));
    store(out, add(reach, splat(0)));
}

#endif
