/* Prints every primitive's results on fixed inputs, exactly, to compare between processors. */
#include <math.h>
#include <stdio.h>

#include "primitives.h"

int main(void)
{
    const unspike_primitives *vector = unspike_instruction_set(0);
    static double x[3][160], out[160], sums[10];
    int32_t rows[] = {0, 2, 4}, counts[3];
    uint32_t state = 1;
    for (int i = 0; i < 3 * 160; i++)
        x[i / 160][i % 160] = (state = state * 1664525u + 1013904223u) / 2147483648.0 - 1;
    for (int n = 5; n <= 65; n += 2) {
        printf("%a %a", vector->select(x[0], n, n / 2, NAN, NULL, out), vector->dot(x[0], x[1], n));
        vector->row_medians(x[0], x[1], x[2], n, out);
        printf(" %a", out[n - 1]);
        vector->pair_coefficients(x[0], x[1], x[2], n, out);
        printf(" %a", out[n - 2]);
        vector->distances(x[0], x[1], x[2], n, 0.3, 0.7, out);
        printf(" %a %td", out[n - 1], vector->find(out, n, out[n - 2]));
        vector->biweight_sums(x[0], x[1], x[2], n, 0.3, 0.7, 1.1, sums);
        printf(" %a %a", sums[3], sums[9]);
        vector->location_sums(x[0], n, 0.1, 0.9, sums);
        vector->count_concordant(x[0], n, rows, 3, counts);
        printf(" %a %d", sums[3], counts[1]);
        vector->lagged_moments(x[0], x[1], n, out);
        vector->add_filtered(x[0], x[1], 16, out);
        vector->add_filtered_rows(x[0], x[2], 8, out);
        ptrdiff_t above;
        printf(" %a %a\n", out[9], vector->sum_up_to(x[0], n, 0.5, &above));
    }
    return 0;
}
