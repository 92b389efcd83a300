/* Prints every primitive's results on fixed inputs, exactly, to compare between processors. */
#include <math.h>
#include <stdio.h>

#include "primitives.h"

int main(void)
{
    const unspike_primitives *vector = unspike_instruction_set(0);
    static double x[3][160], y[160], g[160], cosecant[160], out[160], more[160], sums[10];
    int32_t rows[] = {0, 2, 4}, counts[3], scratch[4 * 64];
    int doubtful;
    uint32_t state = 1;
    for (int i = 0; i < 3 * 160; i++)
        x[i / 160][i % 160] = (state = state * 1664525u + 1013904223u) / 2147483648.0 - 1;
    fprintf(stderr, "%s\n", vector->name);
    for (int n = 5; n <= UNSPIKE_NETWORK_LIMIT; n += 2) {
        printf("%a %a", vector->select(x[0], n, n / 2, NAN, NULL, out), vector->dot(x[0], x[1], n));
        for (int i = 0; i < n; i++) {
            y[i + n] = -(y[i] = x[0][i]);
            g[i + n] = -(g[i] = x[1][i]);
            cosecant[i] = x[2][i < n - i ? i : n - i];
        }
        printf(" %a", vector->repeated_median(y, g, cosecant, n, 0.1, &doubtful));
        vector->slopes(x[0], x[1], x[2], n, 0.3, out);
        vector->count_by_buckets(out, n, 0, 9, rows, 3, n, counts, scratch, more);
        printf(" %a %d %d", out[n - 1], counts[2], vector->all_finite(out, n));
        vector->extremes(x[1], n, &sums[0], &sums[1]);
        vector->combine(x[2], x[0], 1, x[1], 5, n, out);
        printf(" %a %a %a %a", sums[0], sums[1], out[0], out[n - 1]);
        vector->narrow_medians(x[0], n, 3 + n % 10 / 2 * 2, out, more);
        printf(" %a %a", out[n - 1], more[n - 1]);
        for (int i = 0; i < 8 * 6; i++)
            out[i] = INFINITY;
        for (int i = 0; i < 9; i++)
            vector->slide_sorted(out, 5, i < 5 ? out + 8 * 5 : x[0] + n + 8 * (i - 5), x[0] + n + 8 * i);
        vector->sorted_deviations(out, 2, more);
        printf(" %a %a", out[8 * 2 + 7], more[7]);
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
    static float layer[(3 * UNSPIKE_CHANNELS + 1) * UNSPIKE_CHANNELS], made[7 * UNSPIKE_CHANNELS];
    for (size_t i = 0; i < sizeof layer / sizeof *layer; i++)
        layer[i] = (float)(x[i % 3][i % 157] / 3);
    const float *const inputs[3] = {layer, layer + 500, layer + 1000};
    vector->dense_layer(inputs, layer, 0, 7, made);
    for (int i = 0; i < 7 * UNSPIKE_CHANNELS; i++)
        printf("%a\n", made[i]);
    return 0;
}
