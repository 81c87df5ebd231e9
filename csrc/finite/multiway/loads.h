/* Terms of the kind IPG_LOADING. A resource's load is a convolution over the opponents whose members
 * load it differently. Which totals can occur depends on the support alone, so the curve is asked
 * once for each support. */
#ifndef IPG_MULTIWAY_LOADS_H
#define IPG_MULTIWAY_LOADS_H

#include "finite/multiway/mixture.h"

/* From the mixture's arena, which tells of a failure. */
ipg_convolution *ipg_open_loads(ipg_mixture *m, const ipg_term *term);
void ipg_close_loads(ipg_convolution *loads);

/* The parts of ipg_arrange, ipg_evaluate and ipg_is_dominated for term t. */
int ipg_arrange_loads(ipg_mixture *m, int t);
void ipg_evaluate_loads(ipg_mixture *m, int t, int is_whole); /* or else `values` alone */
void ipg_add_load_leads(ipg_mixture *m, int t, int own, double *leads);

#endif
