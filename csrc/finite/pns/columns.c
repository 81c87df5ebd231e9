#include "finite/pns/columns.h"

#define GROUP 8

ipg_error ipg_columns_init(ipg_columns *columns, const ipg_pns_game *game, ipg_meter *meter) {
    const size_t size = (size_t)game->size;
    double *cells = malloc((size + 1) * (size + IPG_LANES) * sizeof *cells);
    *columns = (ipg_columns){game, cells, calloc(size + 1, 1), meter};
    return columns->cells && columns->is_filled ? IPG_OK : IPG_NO_MEMORY;
}

void ipg_columns_free(ipg_columns *columns) {
    free(columns->cells);
    free(columns->is_filled);
}

void ipg_columns_fill(const ipg_columns *columns, int column) {
    const ipg_pns_game *game = columns->game;
    const size_t size = (size_t)game->size, stride = size + IPG_LANES;
    const int is_own = column == game->size, first = is_own ? column : column / GROUP * GROUP;
    const int count = is_own ? 1 : first + GROUP < game->size ? GROUP : game->size - first;
    double *low = columns->cells + (size_t)first * stride;
    for (size_t i = 0; i < size; i++) {
        const double *payoffs = is_own ? game->own + i : game->payoffs + i * size + first;
        for (int c = 0; c < count; c++)
            low[(size_t)c * stride + i] = payoffs[c] - game->margin * fabs(payoffs[c]);
    }
    for (int c = 0; c < count; c++) {
        memset(low + (size_t)c * stride + size, 0, IPG_LANES * sizeof *low);
        columns->is_filled[first + c] = 1;
    }
    columns->meter->poll->work += 4 * count * game->size; /* brings the next poll closer */
}
