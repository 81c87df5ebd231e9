#include "equilibria/oracle_game.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void ipg_objective_at(const ipg_oracle_game *game, const double *means, double *objective) {
    memcpy(objective, game->linear, (size_t)game->offsets[game->players] * sizeof(double));
    for (int p = 0; p < game->players; p++)
        game->interact(game->context, p, means + game->offsets[p], objective);
}

/* Replaces `played` by best responses, and keeps `aim` at the objective that they would give. */
static ipg_error respond_all(const ipg_oracle_game *game, const double *objective, double *played,
                             double *aim, double *change) {
    for (int p = 0; p < game->players; p++) {
        double *own = played + game->offsets[p], cost;
        if (game->respond(game->context, p, objective + game->offsets[p], INFINITY, change, &cost))
            return IPG_INTERRUPTED;
        for (size_t j = 0; j < ipg_player_size(game, p); j++) {
            const double response = change[j];
            change[j] = response - own[j];
            own[j] = response;
        }
        game->interact(game->context, p, change, aim);
    }
    return IPG_OK;
}

ipg_error ipg_average_play(const ipg_oracle_game *game, int steps, double damping, double *means,
                           double *average, ipg_poll *poll) {
    const size_t n = (size_t)game->offsets[game->players];
    double *objective = malloc(4 * n * sizeof(double));
    if (!objective) return IPG_NO_MEMORY;
    double *played = objective + n, *aim = played + n, *change = aim + n;
    ipg_error error = IPG_OK;
    ipg_objective_at(game, means, objective);
    memcpy(aim, objective, n * sizeof(double));
    memcpy(played, means, n * sizeof(double));
    memset(average, 0, n * sizeof(double));
    for (int step = 0; step < steps && !error; step++) {
        error = respond_all(game, objective, played, aim, change);
        if (!error && ipg_should_stop(poll, 200 * (int64_t)n)) error = IPG_INTERRUPTED;
        for (size_t j = 0; j < n; j++) {
            means[j] += damping * (played[j] - means[j]);
            objective[j] += damping * (aim[j] - objective[j]);
            average[j] += means[j] * (1.0 / steps);
        }
    }
    free(objective);
    return error;
}
